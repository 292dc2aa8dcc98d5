# The figure is where MixMatrix::MLmatrixt() ends, with 6.726 degrees of freedom.
test_that("Landsat reaches MixMatrix's likelihood", {
  fit <- fit_matt(landsat())
  expect_gte(fit$loglik, -670398.1165)
  expect_equal(fit$df_hat, 6.726, tolerance = 1e-3)
})

test_that("it reaches a general optimiser's maximum, with df fixed or free, on either side", {
  set.seed(1)
  x <- rmatt(80, 4, 1, authors_psi, ar1(3, 0.5))
  loglik <- function(theta, df) {
    Sigma <- from_triangle(c(1, theta[10:14]), 3)
    sum(dmatt(x, df, matrix(theta[1:6], 2), from_triangle(theta[7:9], 2), Sigma, log = TRUE))
  }
  start <- c(rep(1, 6), identity_triangle(2), identity_triangle(3)[-1])
  best <- maximum_of(function(theta) loglik(theta, exp(theta[15])), c(start, 1))
  for_each_engine(function() expect_equal(fit_matt(x)$loglik, best, tolerance = 1e-8))
  expect_equal(fit_matt(transposed(x))$loglik, best, tolerance = 1e-8)
  fixed <- fit_matt(x, df = 7)
  expect_equal(fixed$loglik, maximum_of(function(theta) loglik(theta, 7), start), tolerance = 1e-8)
  expect_identical(c(fixed$df_hat, fixed$n_parameters, fit_matt(x)$n_parameters), c(7, 14, 15))
})

test_that("it takes structures and shared means", {
  set.seed(2)
  x <- rmatt(80, 5, 2, diag(2), ar1(4, 0.6))
  fit <- fit_matt(x, mean = "constant", row_structure = "identity", col_structure = "ar1")
  best <- maximum_of(function(theta) {
    sum(dmatt(x, exp(theta[1]), theta[2], diag(exp(theta[3]), 2), ar1(4, tanh(theta[4])), TRUE))
  }, c(1, 2, 0, 0))
  expect_equal(fit$loglik, best, tolerance = 1e-8)
})

test_that("it follows units, and bears tails with no mean", {
  set.seed(3)
  x <- rmatt(400, 0.8, 0, authors_psi, authors_sigma)
  fit <- fit_matt(x)
  expect_equal(fit$df_hat, 0.8, tolerance = 0.15)
  expect_equal(fit_matt(x * 1e-9)$df_hat, fit$df_hat, tolerance = 1e-6)
})

test_that("light tails give the normal fit", {
  set.seed(4)
  x <- array(runif(1200), c(2, 3, 200))
  expect_message(fit <- fit_matt(x), "`df_hat` is Inf")
  expect_factors(fit, flipflop(x))
  expect_factors(fit_matt(x, df = Inf), flipflop(x))
})

test_that("what it cannot do is refused", {
  x <- random_sample(2, 3, 20)
  expect_refusal(fit_matt(x, df = 0), "`df` must be")
  expect_refusal(fit_matt(x, row_weights = 1:2), "takes no weights")
  expect_refusal(fit_matt(replace(x, 1, NA), shrink = "cv"), "only without whole rows")
  expect_refusal(fit_matt(x, structure = "ar1"), "nothing named `structure`")
})

test_that("a peak at a finite df gives way to a higher one at the normal", {
  set.seed(24)
  x <- rmatnorm(10, 0, ar1(4, 0.5), 1)
  expect_equal(suppressMessages(fit_matt(x))$loglik, flipflop(x)$loglik)
})

test_that("regularised fits converge, with a far mean or light tails", {
  set.seed(5)
  for (round in 1:10) {
    x <- random_sample(round %% 4 + 1, 3, 30, mean = 100)
    expect_true(suppressMessages(fit_matt(x, shrink = 0.2))$converged)
    expect_true(suppressMessages(fit_matt(x, mean = "zero", shrink = 1))$converged)
  }
})
