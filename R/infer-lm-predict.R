# What a regression predicts for some lines, as new_lines() gives them. Each result has a row for
# each line and a column for each block.

own_lines <- function(fit) {
  list(
    matrix = lm_matrix(fit), offset = line_offsets(fit), layout = fit$layout, inputs = fit$inputs,
    is_own = TRUE, names = row.names(fit$frame), response = line_fitted(fit) + line_residuals(fit)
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
line_variances <- function(fit, lines) {
  layout <- lines$layout
  if (is_matrix_normal(fit)) {
    variances <- as.vector(diagonal_of(fit$Psi_hat) %o% diagonal_of(fit$Sigma_hat))
    return(
      matrix(variances[(positions_of(layout) - 1) %% length(variances) + 1], length(layout$starts))
    )
  }
  variances <- matrix(NA_real_, length(layout$starts), length(layout$offsets))
  records <- records_of(lines, seq_along(variances))
  at <- which(has_variance(covariance_terms(fit), records))
  if (length(at) > 0) {
    variances[at] <- record_variances(fit, take_records(records, at))
  }
  variances
}

# The mean of each missing response given what was seen. The `variance` is that of the response
# about it, with the error in the coefficients.
predict_conditional <- function(fit, lines, errors) {
  if (any(fit$unknown$rows$entries, fit$unknown$cols$entries) ||
        !is_matrix_normal(fit) && anyNA(fit$covariance$parameters$estimate)) {
    warn("Some covariances were not identified. Predictions use one of many equally good values.")
  }
  found <- conditional_lines(fit, lines, errors)
  is_given <- !is.na(lines$response)
  given <- list(fit = lines$response, variance = 0, df = Inf)[names(found)]
  Map(function(known, values) ifelse(is_given, known, values), given, found)
}

conditional_lines <- function(fit, lines, errors) UseMethod("conditional_lines", fit$design$class)

#' @export
conditional_lines.design_balanced <- function(fit, lines, errors) {
  mean <- predict_mean(fit, lines, errors)
  moments <- missing_moments(
    as_family(Inf), new_residuals(fit, lines, mean$fit), fit$working, fit$model
  )
  mean$fit <- mean$fit + from_array(lift_sample(moments$filled, fit$model), lines$layout)
  if (errors != "none") {
    # The coefficients' error is a multiple of one more observation.
    mean$variance <- from_array(moments$variances, lines$layout) *
      (1 + mean$variance / line_variances(fit, lines))
  }
  mean
}

#' @export
conditional_lines.design_sparse <- function(fit, lines, errors) {
  mean <- predict_mean(fit, lines)$fit
  lines$inputs$id <- fitted_ids(fit, lines)
  at <- which(
    !is.na(mean) & has_variance(covariance_terms(fit), records_of(lines, seq_along(mean)))
  )
  found <- list(fit = NA * mean)
  if (errors != "none") found[c("variance", "df")] <- found["fit"]
  if (length(at) == 0) {
    return(found)
  }
  records <- records_of(lines, at)
  values <- cbind(
    (lines$response - mean)[at], if (errors != "none") record_loadings(fit, lines$matrix, records)
  )
  is_new <- is.na(values[, 1])
  # A subject's values in new data stand in for any that the fit has.
  is_open <- if (!is_matrix_normal(fit) && !isTRUE(lines$is_own)) {
    function(own) !(own$subject %||% own$id) %in% (records$subject %||% records$id)[!is_new]
  }
  moments <- conditional_moments(fit, records, values, is_open, errors == "df")
  moments$fit <- mean[at] + moments$fit
  Map(replace, found, list(at), moments[names(found)])
}

# The number of each line's observation among the fit's own, and after them if it is new.
fitted_ids <- function(fit, lines) {
  own <- observation_of(lines$layout)
  labels <- lines$layout$dimnames[[3]]
  if (!is.null(fit$keys$id) && is.null(fit$inputs$subjects)) {
    matched_axis(list(labels = labels, index = own), fit$layout$dimnames[[3]])$index
  } else if (is.null(c(fit$keys$row, fit$keys$col))) {
    own + as.integer(fit$layout$dim[3])
  } else {
    own
  }
}

new_residuals <- function(fit, lines, mean) {
  reduce_sample(to_array(lines$response - mean, lines$layout), fit$model)
}

# Each observation's residuals, divided by the Cholesky root of their covariance.
whitened_errors <- function(fit) {
  if (!is_balanced(fit$design)) {
    return(as_errors(whiten_records(fit, record_values(fit$errors, fit)), fit))
  }
  roots <- factor_roots(fit)
  if (is_filled(fit$design)) {
    return(whitened_with_missing(fit$design, roots, fit$errors))
  }
  transform_sample(fit$errors, roots$Psi$whitener, roots$Sigma$whitener)
}

pearson_errors <- function(fit) {
  variances <- line_variances(fit, fit)
  fit$errors / sqrt(reduce_sample(to_array(variances, fit$layout), fit$model))
}
