test_that("the constants follow from the full covariance", {
  precision <- solve(kronecker(wide_sigma, wide_psi))
  by_cell <- matrix(sqrt(diag(precision)), 2)
  overall <- sqrt(eigen(precision)$values[1])
  for (order in 2:5) {
    ratio <- gamma(order / 2) / (sqrt(2) * gamma((order + 1) / 2))
    expect_equal(stein_factors(wide_psi, wide_sigma, order), list(
      partial = 1 / order, partial_bounded = sqrt(pi / 2) * by_cell,
      partial_smoothing = ratio * by_cell, operator = 1 / order,
      operator_bounded = sqrt(pi / 2) * overall, operator_smoothing = ratio * overall
    ))
  }
  expect_equal(stein_factors(1, 1, 1e8)$operator_smoothing, 1e-4)
  expect_identical(stein_factors(1, 1, 1)$operator_smoothing, NA_real_)
  expect_refusal(stein_factors(1, 1, 0), "`order`")
})

test_that("measured derivatives of a solution respect all six bounds", {
  set.seed(1)
  # tanh has mean 0, and it and its first two derivatives are at most 1, 1 and 0.77.
  slope <- c(2, -1)
  h <- function(x) tanh(colSums(slope * x, dims = 2))
  f <- stein_solution(h, wide_psi, 1, draws = 1000, vectorized = TRUE)
  x <- array(outer(slope, seq(-0.6, 0.6, by = 0.1)), c(2, 1, 13))
  gradient <- function(x) matrix(f(x, gradient = TRUE), 2)
  first <- gradient(x)
  second <- (gradient(x + c(0.02, 0)) - gradient(x - c(0.02, 0))) / 0.04
  one <- stein_factors(wide_psi, 1, 1)
  two <- stein_factors(wide_psi, 1, 2)
  ratios <- c(
    max(abs(first) / (one$partial * abs(slope))),
    max(abs(first) / c(one$partial_bounded)),
    max(abs(second) / (two$partial * 0.77 * abs(2 * slope))),
    max(abs(second) / (c(two$partial_smoothing) * 2)),
    max(sqrt(colSums(first^2))) / c(one$operator * sqrt(5), one$operator_bounded),
    # The Hessian is a multiple of the slope's outer square, so one entry gives its norm.
    max(abs(second[1, ])) * 5 / 4 / c(two$operator * 0.77 * 5, two$operator_smoothing * sqrt(5))
  )
  expect_lt(max(ratios), 1)
  expect_gt(min(ratios), 0.1)
})
