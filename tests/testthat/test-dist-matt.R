# The figure is from the density's formula in plain R. MixMatrix agrees.
test_that("the density matches the reference and Student's t", {
  expect_equal(dmatt(wide_point, 7, 0, wide_psi, wide_sigma, log = TRUE), -8.43932170361)
  values <- c(-1e8, -3, 0, 0.4, 1e100)
  for (df in c(0.01, 1, 7.5, 1e12)) {
    expect_equal(
      dmatt(array(values, c(1, 1, 5)), df, 0, 4, 9, log = TRUE) /
        (dt(values / 6, df, log = TRUE) - log(6)),
      rep(1, 5)
    )
  }
})

test_that("the density agrees with MixMatrix, tall or wide", {
  skip_if_not_installed("MixMatrix")
  set.seed(1)
  for (shape in list(c(2, 5), c(3, 3), c(6, 3), c(9, 4))) {
    Psi <- 5 * random_covariance(shape[1])
    Sigma <- random_covariance(shape[2])
    x <- rmatt(5, 3.5, 0, Psi, Sigma)
    expected <- MixMatrix::dmatrixt(x, 3.5, U = 3.5 * Psi, V = Sigma, log = TRUE)
    expect_equal(dmatt(x, 3.5, 0, Psi, Sigma, log = TRUE), c(expected))
  }
})

test_that("the density tends to the normal without losing digits", {
  normal <- dmatnorm(wide_point, 0, wide_psi, wide_sigma, log = TRUE)
  for (df in c(1e12, 1e200, 1e308, Inf)) {
    expect_equal(dmatt(wide_point, df, 0, wide_psi, wide_sigma, TRUE), normal, tolerance = 1e-11)
  }
})

test_that("the density keeps its digits far out along one direction", {
  for (size in 10^(1:8)) {
    X <- size * outer(c(1, -2, 2), c(3, 4, 0, 0))
    expect_equal(
      dmatt(X, 5, 0, diag(3), diag(4), TRUE) - dmatt(0 * X, 5, 0, diag(3), diag(4), TRUE),
      -11 / 2 * log1p((15 * size)^2 / 5),
      tolerance = 1e-10
    )
  }
})

test_that("draws have the right covariance, and Student margins for any df", {
  set.seed(2)
  x <- rmatt(2e4, 12, wide_point, wide_psi, wide_sigma)
  expect_equal(rowMeans(x, dims = 2), wide_point, tolerance = 0.03)
  expect_equal(cell_covariance(x), 1.2 * kronecker(wide_sigma, wide_psi), tolerance = 0.04)
  heavy <- rmatt(3000, 0.6, 0, wide_sigma, wide_psi)
  expect_gt(ks.test(heavy[3, 2, ] / sqrt(2), "pt", 0.6)$p.value, 0.001)
})

test_that("a df out of range is refused", {
  for (df in list(0, -1, NA, 1:2, "3", 1e-310)) expect_refusal(dmatt(1, df, 0, 1, 1), "`df`")
  expect_refusal(rmatt(1, Psi = 1, Sigma = 1), "`df` is needed")
  set.seed(3)
  expect_refusal(rmatt(100, 1e-4, 0, 1, 1), "too large")
})
