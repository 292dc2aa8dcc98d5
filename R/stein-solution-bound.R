#' Bounds on a Stein solution and on the memory of the process
#'
#' Let \eqn{|h(X) - h(Y)| \le \|X - Y\|_F^\alpha}{|h(X) - h(Y)| <= ||X - Y||^alpha}, and let
#' \eqn{B = E\|Z\|_F^\alpha + \|X\|_F^\alpha}{B = E ||Z||^alpha + ||X||^alpha} for a centred matrix
#' normal \eqn{Z}. Then the [stein_solution()] at `X` is at most \eqn{B / \alpha}{B / alpha} in size
#' (Theorem 1 of the paper), and the [ou_semigroup()] at `X` is within
#' \eqn{e^{-\alpha t} B}{exp(-alpha t) B} of \eqn{E h(Z)} (Lemma 3). For another `h`, multiply by
#' its Holder constant.
#'
#' The mean in \eqn{B} comes from a quadrature of the Laplace transform, with no simulation.
#'
#' @param X (numeric matrix, array or list of matrices) One matrix, or a sample of them.
#' @inheritParams ou_generator
#' @param alpha (number) The Holder exponent, above 0 and at most 1.
#' @param t (numeric vector or `NULL`) `NULL` for the bound on the solution, or times, 0 or more,
#'   for the bound on the semigroup. Several times need a single `X`.
#' @return One bound for each matrix, or for each time.
#' @examples
#' X <- matrix(1:6, 2)
#' stein_solution_bound(X, diag(2), diag(3), alpha = 0.5)
#' stein_solution_bound(X, diag(2), diag(3), t = 0:5)
#' @export
stein_solution_bound <- function(X, Psi, Sigma, alpha = 1, t = NULL) {
  law <- as_law(0, Psi, Sigma)
  points <- as_points(X, law)
  alpha <- as_number(alpha, "alpha", above = 0, max = 1)
  decay <- if (is.null(t)) 1 / alpha else exp(-alpha * as_numbers(t, "t", min = 0, finite = FALSE))
  if (length(decay) > 1 && dim(points)[3] > 1) {
    abort("`X` holds several matrices and `t` several times. Give one matrix, or one time.")
  }
  spectrum <- function(factor) pmax(0, eigen(factor$matrix, TRUE, only.values = TRUE)$values)
  mean_power <- cpp_expected_norm_power(spectrum(law$psi), spectrum(law$sigma), alpha, engine())
  without_overflow(decay * (mean_power + colSums(points^2, dims = 2)^(alpha / 2)))
}
