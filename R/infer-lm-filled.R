# Inference for a filled design. The coefficients' covariance is the balanced one plus A P^-1 A',
# where a missing cell's column of A is (Z'Z)^-1 z for its observation, placed in its cell. Loadings
# have one more entry for each missing cell. The df are those of a complete array with as many
# values.

# P^-1 is the cross product of the `whitener`.
#' @export
uncertainty_of.design_filled <- function(fit) {
  filling <- fill_cells(fit$design, fit$errors, fit$working)
  fit$errors <- expected_sample(fit$design, filling) * sqrt(effective_count(fit) / fit$n)
  c(uncertainty_of.design_balanced(fit), list(whitener = filling$root$whitener))
}

# The transpose of the root of A P^-1 A', applied to contrasts whose weights on A's columns are `L`.
missing_loadings <- function(fit, L) times_transposed(L, fit$uncertainty$whitener)

# The nonzero entries of A, with a row for each missing cell, and their `positions`.
missing_weights <- function(fit) {
  weights <- times_transposed(missing_basis(fit$design), fit$design$root)
  positions <- fit$design$missing$cell + length(fit$working$M) * (col(weights) - 1)
  list(weights = weights, positions = positions)
}

#' @export
loadings_of.design_filled <- function(fit, L) {
  A <- missing_weights(fit)
  entries <- L[, A$positions, drop = FALSE] * rep(A$weights, each = nrow(L))
  on_missing <- rowSums(array(entries, c(nrow(L), dim(A$weights))), dims = 2)
  cbind(NextMethod(), missing_loadings(fit, on_missing))
}

#' @export
covariance_slopes.design_filled <- function(fit, W) {
  W <- W[, seq_len(fit$design$size), drop = FALSE]
  axes <- svd(W)
  covariance_slopes.design_balanced(fit, tcrossprod(axes$u, axes$v))
}

#' @export
estimable_covariance.design_filled <- function(fit) {
  entries <- missing_weights(fit)
  A <- matrix(0, fit$design$size, nrow(entries$weights))
  A[cbind(as.vector(entries$positions), seq_len(ncol(A)))] <- entries$weights
  NextMethod() + times_transposed(missing_loadings(fit, A))
}

#' @export
block_errors.design_filled <- function(fit, Z, with_df = TRUE) {
  errors <- NextMethod()
  loadings <- replace(Z, is.na(Z), 0)[, fit$design$columns, drop = FALSE] %*% fit$design$root
  weights <- times_transposed(loadings, missing_basis(fit$design))
  blocks <- which(is_kept_cell(fit$model))[fit$design$missing$cell]
  for (own in split(seq_along(blocks), blocks)) {
    covariance <- crossprod(fit$uncertainty$whitener[, own, drop = FALSE])
    added <- rowSums((weights[, own, drop = FALSE] %*% covariance) * weights[, own, drop = FALSE])
    errors$variance[, blocks[own[1]]] <- errors$variance[, blocks[own[1]]] + added
  }
  errors
}

# The coefficients move a prediction by its own mean, less the regression on the observed cells':
# by K_ss^-1 K_s. for an observation that lacks the cells s.
#' @export
conditional_lines.design_filled <- function(fit, lines, errors) {
  complete <- fit
  complete$design$class <- class_tag("design_balanced")
  found <- conditional_lines(complete, lines, errors)
  if (errors == "none") {
    return(found)
  }
  precisions <- precisions_of(factor_roots(fit))
  loadings <- lines$matrix[, fit$design$columns, drop = FALSE] %*% fit$design$root
  wanted <- missing_cells(new_residuals(fit, lines, predict_mean(fit, lines)$fit))
  blocks <- which(is_kept_cell(fit$model))
  for (own in split(seq_along(wanted$cell), wanted$observation)) {
    at <- lapply(wanted, `[`, own)
    line <- at$observation[1]
    if (anyNA(loadings[line, ])) next
    left <- if (length(own) == length(blocks)) {
      1 * outer(at$cell, fit$design$missing$cell, "==")
    } else {
      check_block_size(length(own))
      across <- cell_precision(precisions, at, fit$design$missing)
      times(inverse_of(cell_precision(precisions, at)), across)
    }
    weights <- left * rep(missing_basis(fit$design) %*% loadings[line, ], each = nrow(left))
    place <- cbind(line, blocks[at$cell])
    found$variance[place] <- found$variance[place] + rowSums(missing_loadings(fit, weights)^2)
  }
  found
}
