# Standard errors and degrees of freedom of a regression's contrasts. The methods for a sparse
# design are here, beside the generics.
#
# A contrast's *loadings* are its weights on the whitened coefficients, which are independent and
# standard normal under the model. `W` has a row of them for each contrast.

# An opened fit, with what its `inference` needs beyond what was saved.
as_inferred_lm <- function(x, arg = "object") {
  fit <- as_lm(x, arg)
  fit$uncertainty <- uncertainty_of(fit)
  if (is_sandwich(fit$inference)) {
    if (is_filled(fit$design)) fit <- as_sparse_lm(fit)
    fit$sandwich <- sandwich_of(fit)
    warn_of_lone_observations(fit)
  }
  if (fit$inference == "between-within") fit$between_within <- coefficient_df(fit)
  fit
}

uncertainty_of <- function(fit) UseMethod("uncertainty_of", fit$design$class)

#' @export
uncertainty_of.design_sparse <- function(fit) fit$uncertainty

# `L` has a column for each estimable coefficient.
loadings_of <- function(fit, L) UseMethod("loadings_of", fit$design$class)

#' @export
loadings_of.design_sparse <- function(fit, L) times(L, fit$uncertainty$root)

# How the contrasts' covariance changes along each standardised direction of the covariance
# parameters, in a column for each. NULL for a fit that is no maximum.
covariance_slopes <- function(fit, W) UseMethod("covariance_slopes", fit$design$class)

#' @export
covariance_slopes.design_sparse <- function(fit, W) {
  slopes <- fit$uncertainty$slopes
  if (!is.null(slopes)) {
    dim(slopes) <- c(ncol(W), ncol(W), ncol(slopes))
    matrix(transform_sample(slopes, W, W), nrow(W)^2)
  }
}

# The `variance` and `df` of the contrasts in the rows of `Z`, for each block's coefficients: two
# matrices with a column for each block. They hold anything where a contrast is not estimable.
block_errors <- function(fit, Z, with_df = TRUE) UseMethod("block_errors", fit$design$class)

#' @export
block_errors.design_sparse <- function(fit, Z, with_df = TRUE) {
  Z[is.na(Z)] <- 0
  blocks <- lapply(seq_along(fit$layout$offsets), function(block) {
    contrast_errors(fit, block_loadings(fit, Z, block), with_df)
  })
  lapply(c(variance = "variance", df = "df"), function(name) as_columns(lapply(blocks, `[[`, name)))
}

# The `variance` and `df` of each contrast by itself.
contrast_errors <- function(fit, W, with_df = TRUE) {
  if (is_sandwich(fit$inference)) {
    return(sandwich_errors(fit, W, with_df))
  }
  adjusted <- fit$uncertainty$adjusted
  df <- if (with_df) counted_df(fit, W) %||% satterthwaite_df(fit, W) else NA
  list(
    variance = rowSums(W * if (is.null(adjusted)) W else times(W, adjusted)),
    df = rep_len(df, nrow(W))
  )
}

# For one contrast Kenward and Roger's are the same. A contrast that is zero has none.
satterthwaite_df <- function(fit, W) UseMethod("satterthwaite_df", fit$design$class)

#' @export
satterthwaite_df.design_sparse <- function(fit, W) {
  if (is.null(fit$uncertainty$slopes)) {
    return(NA_real_)
  }
  size <- ncol(W)
  slopes <- t(matrix(fit$uncertainty$slopes, size))
  W <- t(W / sqrt(rowSums(W^2)))
  spread <- lapply(batches_of(ncol(W), ceiling(2e6 / nrow(slopes))), function(batch) {
    moved <- times(slopes, W[, batch, drop = FALSE])
    vapply(
      seq_along(batch), function(k) sum(crossprod(W[, batch[k]], matrix(moved[, k], size))^2), 0
    )
  })
  2 / unlist(spread)
}

# The covariance of the estimable coefficients, by the fit's `inference`.
estimable_covariance <- function(fit) UseMethod("estimable_covariance", fit$design$class)

#' @export
estimable_covariance.design_sparse <- function(fit) {
  root <- fit$uncertainty$root
  if (is_sandwich(fit$inference)) {
    return(times_transposed(times_transposed(root, sandwich_scores(fit))))
  }
  if (is.null(fit$uncertainty$adjusted)) {
    times_transposed(root)
  } else {
    sandwich(root, fit$uncertainty$adjusted)
  }
}

# A row for each coefficient, as summary() prints them.
coefficient_tests <- function(fit) {
  errors <- block_errors(fit, diag(length(fit$coefficients) / length(fit$layout$offsets)))
  if (fit$layout$form == "array") errors <- lapply(errors, t)
  error <- sqrt(errors$variance)
  statistic <- fit$coefficients / error
  table <- c(
    fit$coefficients, error, errors$df, statistic, 2 * stats::pt(-abs(statistic), errors$df),
    use.names = FALSE
  )
  dim(table) <- c(length(statistic), 5)
  table[!fit$design$is_estimable, ] <- NA
  dimnames(table) <- list(
    names(fit$coefficients), c("Estimate", "Std. Error", "df", "t value", "Pr(>|t|)")
  )
  table
}

# A fit to a filled array, as the likelihood engine would have left it for a sandwich.
as_sparse_lm <- function(fit) {
  covariance <- estimable_covariance(replace(fit, "inference", "asymptotic"))
  fit$uncertainty <- list(
    root = missing_root(covariance)$root, moves = parameter_moves(fit, covariance_parameters(fit))
  )
  fit$design$class <- class_tag("design_sparse")
  with_theta(fit)
}
