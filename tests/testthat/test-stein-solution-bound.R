test_that("identity factors give the moments of the chi distribution", {
  for (alpha in c(0.01, 0.5, 1)) {
    for (shape in list(c(1, 1), c(2, 3), c(20, 30))) {
      half <- prod(shape) / 2
      expected <- 8^(alpha / 2) * exp(lgamma(half + alpha / 2) - lgamma(half)) +
        (2 * half)^(alpha / 2)
      X <- matrix(1, shape[1], shape[2])
      bound <- function(...) stein_solution_bound(X, 4 * diag(shape[1]), diag(shape[2]), alpha, ...)
      expect_equal(bound(), expected / alpha)
      expect_equal(bound(t = c(0, 2, Inf)), expected * c(1, exp(-2 * alpha), 0))
    }
  }
})

test_that("the bounds hold for a Holder function, and the mean norm agrees with simulation", {
  set.seed(1)
  h <- function(x) squared_norms(x)^(1 / 4)
  bound <- function(X, ...) stein_solution_bound(X, wide_psi, wide_sigma, 0.5, ...)
  mean_h <- bound(0 * wide_point, t = 0)
  expect_mean(h(rmatnorm(2e4, 0, wide_psi, wide_sigma)), mean_h)
  x <- array(outer(c(wide_point), c(0, 1, 100)), c(2, 3, 3))
  f <- stein_solution(h, wide_psi, wide_sigma, draws = 500, vectorized = TRUE)
  later <- ou_semigroup(h, 1, wide_psi, wide_sigma, draws = 500, vectorized = TRUE)
  expect_lt(max(abs(f(x)) / bound(x)), 1)
  expect_lt(max(abs(later(x) - mean_h) / bound(x, t = 1)), 1)
})

test_that("the sharp bound is the mean distance from the point to a draw", {
  x <- array(c(0, 0.7, -5, 1e30), c(1, 1, 4), list(NULL, NULL, letters[1:4]))
  folded <- 4 * dnorm(x / 2) + x * (2 * pnorm(x / 2) - 1)
  ratios <- stein_solution_bound(x, 4, 1, sharp = TRUE) / c(folded)
  expect_equal(ratios, c(a = 1, b = 1, c = 1, d = 1))
  set.seed(2)
  X <- 2 * wide_point
  sharp <- stein_solution_bound(X, wide_psi, wide_sigma, 0.5, t = 0, sharp = TRUE)
  expect_mean(squared_norms(rmatnorm(4e4, X, wide_psi, wide_sigma))^(1 / 4), sharp)
  expect_lt(sharp, stein_solution_bound(X, wide_psi, wide_sigma, 0.5, t = 0))
})

test_that("bad exponents and times are refused", {
  expect_refusal(stein_solution_bound(1, 1, 1, alpha = 1.5), "`alpha`")
  expect_refusal(stein_solution_bound(1, 1, 1, t = -1), "`t`")
  expect_refusal(stein_solution_bound(array(1, c(1, 1, 2)), 1, 1, t = 1:2), "one time")
})
