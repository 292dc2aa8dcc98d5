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
  last <- NULL
  function(scatter) {
    if (nrow(scatter) == 1 || !all(is.finite(scatter)) || any(diag(scatter) <= 0)) {
      return(scatter)
    }
    scales <- outer(sqrt(diag(scatter)), sqrt(diag(scatter)))
    correlation <- scatter / scales
    start <- warm_start(correlation, last)
    solution <- graphical_lasso(correlation, lambda, max(tol / 100, 1e-13), start)
    last <<- list(gap = solution$w - correlation, wi = solution$wi)
    whitener <- cpp_factorize(symmetrise(solution$wi), engine())$whitener
    if (is.null(whitener)) 0 * scatter else crossprod(whitener) * scales
  }
}

# glasso can cycle for ever unless it starts positive definite and within lambda of its input.
warm_start <- function(correlation, last) {
  if (!is.null(last) && !is.null(cpp_factorize(correlation + last$gap, engine()))) {
    list(w = correlation + last$gap, wi = last$wi)
  }
}

# glasso cannot be interrupted, so a large problem is given a few sweeps at a time.
graphical_lasso <- function(correlation, lambda, tol, start) {
  most_sweeps <- 2000
  sweeps <- min(most_sweeps, ceiling(2e8 / nrow(correlation)^3))
  for (call in seq_len(most_sweeps / sweeps)) {
    solution <- glasso::glasso(
      correlation,
      rho = lambda, thr = tol, maxit = sweeps, penalize.diagonal = FALSE,
      start = if (is.null(start)) "cold" else "warm", w.init = start$w, wi.init = start$wi
    )
    if (solution$niter < sweeps || max(abs(solution$w - (start$w %||% correlation))) < tol) break
    start <- solution[c("w", "wi")]
  }
  solution
}

# The factor's inverse, with the zeros that rounding blurred made exact again.
sparse_precision <- function(factor) {
  precision <- crossprod(cpp_factorize(factor, engine())$whitener)
  precision[abs(stats::cov2cor(precision)) < 1e-10] <- 0
  precision
}
