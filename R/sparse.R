# Sparse precision factors, by the graphical lasso.

plan_sparse <- function(structure, side) {
  if (!is.null(side$basis)) {
    abort(
      "`cov_sparse()` cannot be combined with a `", argument_of(side, "mask"), "` that mixes ",
      side$noun, "s: the projected factor has no precision matrix to be sparse."
    )
  }
  if (identical(structure$lambda, 0)) {
    return(plan_unstructured(structure, side))
  }
  new_plan(structure, list(kind = "sparse", lambda = structure$lambda), NA)
}

# A structure step for the loop. Working on correlations keeps lambda free of units.
sparse_step <- function(lambda, tol) {
  function(scatter) {
    if (nrow(scatter) == 1 || !all(is.finite(scatter)) || any(diag(scatter) <= 0)) {
      return(scatter)
    }
    scales <- outer(sqrt(diag(scatter)), sqrt(diag(scatter)))
    precision <- glasso::glasso(
      scatter / scales,
      rho = lambda, thr = max(tol / 100, 1e-13), penalize.diagonal = FALSE
    )$wi
    whitener <- cpp_factorize(symmetrise(precision), engine())$whitener
    if (is.null(whitener)) 0 * scatter else crossprod(whitener) * scales
  }
}

# The factor's inverse, with the zeros that rounding blurred made exact again.
sparse_precision <- function(factor) {
  precision <- crossprod(cpp_factorize(factor, engine())$whitener)
  precision[abs(stats::cov2cor(precision)) < 1e-10] <- 0
  precision
}
