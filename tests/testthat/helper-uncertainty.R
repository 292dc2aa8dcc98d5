# A 3 x 4 law with labels and unequal variances, and a sample of it.
uneven_psi <- ar1(3, 0.4) * tcrossprod(c(1, 2, 0.7))
uneven_sigma <- ar1(4, 0.6) * tcrossprod(c(1.3, 1, 0.8, 1.1))

labelled_sample <- function(n = 60, missing = 0, df = Inf) {
  x <- rmatt(n, df, M = 2, uneven_psi, uneven_sigma)
  x[sample(length(x), missing * length(x))] <- NA
  dimnames(x) <- list(c("a", "b", "c"), c("w", "x", "y", "z"), NULL)
  x
}

centring <- function(order) diag(order) - 1 / order

errors_of <- function(fit, ...) sqrt(diag(vcov(fit, ...)))

# Entry by entry, against the product of the expected standard errors.
expect_same_covariance <- function(object, expected, tolerance) {
  scales <- sqrt(diag(expected))
  scales <- pmax(scales, 1e-4 * max(scales))
  testthat::expect_lt(max(abs(object - expected) / outer(scales, scales)), tolerance)
}
