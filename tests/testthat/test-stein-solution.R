test_that("a linear function has the closed form, with its gradient", {
  A <- matrix(1:6, 2)
  f <- stein_solution(function(X) sum(A * X), wide_psi, wide_sigma, draws = 10)
  expect_equal(c(f(wide_point)), -sum(A * wide_point))
  expect_equal(f(wide_point, gradient = TRUE), -A, ignore_attr = "se")
})

test_that("the squared norm has the closed form", {
  set.seed(1)
  f <- stein_solution(squared_norms, wide_psi, wide_sigma, draws = 2000, vectorized = TRUE)
  x <- array(c(wide_point, 30 * wide_point), c(2, 3, 2), list(c("a", "b"), NULL, c("u", "v")))
  expect_within_se(f(x), -(squared_norms(x) - 3.5 * 3) / 2)
  expect_named(f(x), c("u", "v"))
  expect_within_se(attr(f, "expectation"), 3.5 * 3)
  expect_equal(f(x, gradient = TRUE), -x, ignore_attr = "se")
})

test_that("the generator gives back h less its mean, for smooth and Holder h", {
  set.seed(2)
  sd <- sqrt(wide_psi[2, 2])
  x <- array(c(wide_point, -2 * wide_point), c(2, 3, 2))[, 1, , drop = FALSE]
  for (g in list(cos, abs, function(y) sqrt(abs(y)))) {
    h <- function(x) g(x[2, 1, ])
    expected <- h(x) - 2 * integrate(function(y) g(y) * dnorm(y, sd = sd), 0, Inf)$value
    f <- stein_solution(h, wide_psi, 1, draws = 2e4, vectorized = TRUE)
    expect_lt(max(abs(ou_generator(f, wide_psi, 1)(x) - expected)), 0.05)
  }
})

test_that("the gradient is the classical solution for a half line", {
  set.seed(3)
  f <- stein_solution(function(x) x <= 0, 1, 1, draws = 2e4, vectorized = TRUE)
  expect_within_se(f(1, gradient = TRUE), pnorm(0) * pnorm(-1) / dnorm(1))
})

test_that("a bounded h is solved far from the centre", {
  set.seed(4)
  f <- stein_solution(function(x) pnorm(x), 1, 1, draws = 2000, vectorized = TRUE)
  gap <- function(t) pnorm(1e5 * exp(-t) / sqrt(2 - exp(-2 * t))) - 1 / 2
  expect_equal(c(f(1e5)), -integrate(gap, 0, 40)$value, tolerance = 0.005)
  expect_refusal(f(1e12), "standard deviations from zero")
})

test_that("the seed fixes the function, in either form of h, and calls draw nothing", {
  set.seed(5)
  one <- stein_solution(function(X) sum(X^2), wide_psi, wide_sigma, draws = 20)
  set.seed(5)
  all <- stein_solution(squared_norms, wide_psi, wide_sigma, draws = 20, vectorized = TRUE)
  seed <- .Random.seed
  expect_equal(one(wide_point), all(wide_point))
  expect_identical(.Random.seed, seed)
  expect_refusal(one(wide_point, gradient = NA), "`gradient`")
  expect_refusal(stein_solution(sum, 1, 1, nodes = 1), "`nodes`")
})
