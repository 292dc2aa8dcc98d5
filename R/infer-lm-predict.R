# What a regression predicts for some lines, as new_lines() gives them. Each result has a row for
# each line and a column for each block.

own_lines <- function(fit) {
  list(
    matrix = lm_matrix(fit), offset = line_offsets(fit), layout = fit$layout,
    names = row.names(fit$frame), response = line_fitted(fit) + line_residuals(fit)
  )
}

# The `fit`, with its `variance` and `df` if `errors` asks for them.
predict_mean <- function(fit, lines, errors = c("none", "variance", "df")) {
  Z <- lines$matrix
  is_known <- matrix(!is.na(rowSums(Z) + lines$offset), nrow(Z), length(fit$design$null))
  for (block in which(lengths(fit$design$null) > 0)) {
    is_known[, block] <- is_known[, block] & is_estimable(Z, block, fit$design)
  }
  mean <- list(fit = linear_part(fit, replace(Z, is.na(Z), 0)) + lines$offset)
  if (errors[1] != "none") mean <- c(mean, block_errors(fit, Z, with_df = errors == "df"))
  lapply(mean, replace, !is_known, NA)
}

# The variance of a new response about its mean.
line_variances <- function(fit, layout) {
  variances <- as.vector(diagonal_of(fit$Psi_hat) %o% diagonal_of(fit$Sigma_hat))
  matrix(variances[(positions_of(layout) - 1) %% length(variances) + 1], length(layout$starts))
}

# The mean of each missing response given its observation's others. The `variance` is that of the
# response about it, with the error in the coefficients.
predict_conditional <- function(fit, lines, errors) {
  if (any(fit$unknown$rows$entries, fit$unknown$cols$entries)) {
    warn("Some covariances were not identified. Predictions use one of many equally good values.")
  }
  mean <- predict_mean(fit, lines, if (is_balanced(fit$design)) errors else "none")
  residuals <- new_residuals(fit, lines, mean$fit)
  is_given <- !is.na(lines$response)
  moments <- missing_moments(as_family(Inf), residuals, fit$working, fit$model)
  by_line <- function(x) from_array(lift_sample(x, fit$model), lines$layout)
  result <- list(fit = ifelse(is_given, lines$response, mean$fit + by_line(moments$filled)))
  if (errors == "none") {
    return(result)
  }
  variances <- from_array(moments$variances, lines$layout)
  spread <- if (is_balanced(fit$design)) {
    # The coefficients' error is then a multiple of one more observation.
    list(variance = variances * mean$variance / line_variances(fit, lines$layout), df = mean$df)
  } else {
    conditional_errors(fit, lines, is.na(residuals), which(!is_given & !is.na(result$fit)), errors)
  }
  result$variance <- ifelse(is_given, 0, variances + spread$variance)
  result$df <- ifelse(is_given, Inf, spread$df)
  result
}

# A prediction's loadings are its own, less their regression on those of the observed cells.
conditional_errors <- function(fit, lines, is_missing, wanted, errors) {
  spread <- rep(list(NA * lines$response), 2)
  if (length(wanted) > 0) {
    W <- map_loadings(fit, lines, is_missing, function(x, own) {
      filled <- lift_sample(fill_missing(x, fit$working)$filled, fit$model)
      (own - from_array(filled, lines$layout))[wanted]
    })
    spread <- Map(replace, spread, list(wanted), contrast_errors(fit, W, errors == "df"))
  }
  stats::setNames(spread, c("variance", "df"))
}

# A column of f(x, own) for each whitened coefficient of a sparse design. `own` has the lines'
# loadings on it, and `x` is the same as a sample of the fit, without the cells that are missing.
map_loadings <- function(fit, lines, is_missing, f) {
  Z <- replace(lines$matrix, is.na(lines$matrix), 0)
  as_columns(lapply(seq_len(fit$design$size), function(k) {
    coefficients <- replace(fit$coefficients, fit$design$is_estimable, fit$uncertainty$root[, k])
    own <- linear_part(fit, Z, coefficients)
    f(replace(reduce_sample(to_array(own, lines$layout), fit$model), is_missing, NA), own)
  }))
}

new_residuals <- function(fit, lines, mean) {
  reduce_sample(to_array(lines$response - mean, lines$layout), fit$model)
}

# Each observation's residuals, divided by the Cholesky root of their covariance.
whitened_errors <- function(fit) {
  x <- fit$errors
  if (fit$n_missing == 0) {
    roots <- factor_roots(fit)
    return(transform_sample(x, roots$Psi$whitener, roots$Sigma$whitener))
  }
  cells <- matrix(x, ncol = fit$n)
  patterns <- apply(is.na(cells), 2, function(is_missing) toString(which(is_missing)))
  for (group in split(seq_len(fit$n), patterns)) {
    seen <- which(!is.na(cells[, group[1]]))
    at <- arrayInd(seen, dim(x)[1:2])
    covariance <- fit$working$Psi[at[, 1], at[, 1], drop = FALSE] *
      fit$working$Sigma[at[, 2], at[, 2]]
    cells[seen, group] <- times(whitener_of(covariance), cells[seen, group, drop = FALSE])
  }
  array(cells, dim(x))
}
