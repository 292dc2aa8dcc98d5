# The covariance matrix of the coefficients, which may be too large to form. It is held as `left`
# times the transpose of `right`, plus `base(i, j)` for pairs of positions. One that is estimated
# from draws also has the `ratio` and `times` of sampled_covariance().

new_covariance <- function(left, right = left, base = function(i, j) 0) {
  list(left = left, right = right, base = base)
}

# Marks the terms whose error is `unknown`, and those that the normalisation holds `fixed`.
with_flags <- function(covariance, terms, fit) {
  # An estimate on the edge of its range, or of a singular factor, has no standard error.
  covariance$unknown <- !is.finite(terms$estimate) | terms$estimate == terms$floor |
    terms$component %in% fit$boundary$symbols
  # The computed variance of a fixed term is rounding error, of either sign.
  scaled <- which(terms$component == "Sigma" & terms$ceiling == Inf & !covariance$unknown)
  least <- 1e-10 * terms$estimate[scaled]^2 / fit$n / length(fit$working$M)
  is_fixed <- unflagged_pairs(covariance, scaled, scaled) < least
  covariance$fixed <- seq_len(nrow(terms)) %in% scaled[is_fixed]
  covariance
}

# The covariance of the terms at i[k] and j[k], for each k.
pair_covariances <- function(covariance, i, j) {
  values <- unflagged_pairs(covariance, i, j)
  values[covariance$fixed[i] | covariance$fixed[j]] <- 0
  replace(values, covariance$unknown[i] | covariance$unknown[j], NA)
}

unflagged_pairs <- function(covariance, i, j) {
  in_batches(i, j, function(i, j) {
    cpp_row_pairs(covariance$left, covariance$right, i, j) + covariance$base(i, j)
  })
}

standard_errors <- function(covariance, at) sqrt(pmax(pair_covariances(covariance, at, at), 0))

# Each row of `slopes` is the gradient of one quantity in the terms of that row of `index`.
delta_errors <- function(covariance, index, slopes) {
  if (!is.null(covariance$ratio)) {
    errors <- lapply(covariance$ratio, delta_errors, index, slopes)
    return(errors$exact * ratio_or_one(errors$drawn, errors$control))
  }
  variances <- 0
  for (a in seq_len(ncol(index))) {
    for (b in seq_len(a)) {
      covariances <- pair_covariances(covariance, index[, a], index[, b])
      variances <- variances + (1 + (a != b)) * slopes[, a] * covariances * slopes[, b]
    }
  }
  sqrt(pmax(variances, 0))
}

ratio_or_one <- function(a, b) ifelse(b > 0, a / b, 1)

# The product with a vector, for a covariance from the observed information.
covariance_times <- function(covariance, weights) {
  if (!is.null(covariance$times)) {
    return(covariance$times(weights))
  }
  drop(covariance$left %*% crossprod(covariance$right, weights))
}

covariance_matrix <- function(covariance, index, progress = FALSE) {
  values <- if (is.null(covariance$times)) {
    block_from_pairs(covariance, index)
  } else {
    block_from_products(covariance, index, progress)
  }
  values[covariance$fixed[index], ] <- values[, covariance$fixed[index]] <- 0
  values[covariance$unknown[index], ] <- values[, covariance$unknown[index]] <- NA
  values
}

block_from_pairs <- function(covariance, index) {
  values <- times_transposed(
    covariance$left[index, , drop = FALSE], covariance$right[index, , drop = FALSE]
  )
  for (k in seq_along(index)) {
    below <- k:length(index)
    column <- values[below, k] + covariance$base(index[below], rep(index[k], length(below)))
    values[below, k] <- values[k, below] <- column
  }
  values
}

# A matrix from draws could be indefinite, so each column is solved for.
block_from_products <- function(covariance, index, progress) {
  is_wanted <- !covariance$fixed & !covariance$unknown
  advance <- progress_counter("Solving for covariances", length(index), progress)
  column <- function(k) {
    advance()
    covariance$times(replace(numeric(length(is_wanted)), k, is_wanted[k]))
  }
  symmetrise(as_columns(lapply(index, function(k) column(k)[index])))
}
