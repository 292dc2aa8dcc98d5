ar1 <- function(order, rho) rho^abs(outer(seq_len(order), seq_len(order), "-"))

random_covariance <- function(order) {
  crossprod(matrix(stats::rnorm(order * (order + 3)), ncol = order)) / order + diag(0.2, order)
}

matrix_power <- function(x, power) {
  spectrum <- eigen(x, symmetric = TRUE)
  spectrum$vectors %*% (spectrum$values^power * t(spectrum$vectors))
}

observation <- function(x, k) matrix(x[, , k], nrow(x), ncol(x))

# The factors of the authors' script.
authors_psi <- matrix(c(1.5, 0.6, 0.6, 2), 2)
authors_sigma <- matrix(c(2.2, -0.7, -0.7, 1.4), 2)

expect_refusal <- function(object, regexp) {
  testthat::expect_error({{ object }}, regexp, class = "matstein_error")
}
