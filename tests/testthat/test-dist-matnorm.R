# The figure is from the full Kronecker product in plain R. MixMatrix agrees.
test_that("the density is that of the stacked columns", {
  expect_equal(dmatnorm(wide_point, 0, wide_psi, wide_sigma, log = TRUE), -8.17745310683)
  set.seed(1)
  for (shape in list(c(1, 1), c(1, 4), c(5, 1), c(3, 7), c(11, 9))) {
    Psi <- 30 * random_covariance(shape[1])
    Sigma <- random_covariance(shape[2]) / 7
    M <- matrix(rnorm(prod(shape)), shape[1])
    x <- rmatnorm(9, M, Psi, Sigma)
    expected <- mvtnorm::dmvnorm(t(matrix(x, ncol = 9)), c(M), kronecker(Sigma, Psi), log = TRUE)
    expect_equal(dmatnorm(x, M, Psi, Sigma, log = TRUE), expected)
    expect_equal(dmatnorm(x, M, Psi, Sigma), exp(expected))
  }
})

test_that("draws are the Cholesky factors times R's normal stream", {
  set.seed(2)
  x <- rmatnorm(3, wide_point, wide_psi, wide_sigma)
  set.seed(2)
  root <- t(chol(kronecker(wide_sigma, wide_psi)))
  expect_equal(matrix(x, 6), c(wide_point) + root %*% matrix(rnorm(18), 6))
  expect_identical(dim(rmatnorm(0, 0, wide_psi, wide_sigma)), c(2L, 3L, 0L))
})

test_that("a singular factor confines the draws to its range", {
  set.seed(3)
  x <- rmatnorm(4000, 0, diag(3) - 1 / 3, 1)
  expect_lt(max(abs(colSums(x))), 1e-12)
  expect_equal(cell_covariance(x), diag(3) - 1 / 3, tolerance = 0.05)
})

test_that("rounding never makes a singular factor pass for a definite one", {
  for (order in 2:30) {
    centring <- diag(order) - 1 / order
    expect_equal(dmatnorm(numeric(order), 0, centring, 1, TRUE), (order - 1) * dnorm(0, log = TRUE))
    expect_refusal(ou_transition(0, 1, centring, 1), "`Psi`.*singular")
    expect_lt(abs(sum(rmatnorm(1, 0, centring, 1))), 1e-12)
  }
})

test_that("a distance that overflows gives a density of zero", {
  expect_identical(dmatnorm(1e300 * wide_point, 0, 1e-100 * wide_psi, wide_sigma, TRUE), -Inf)
})

test_that("labels and lists are kept", {
  x <- rmatnorm(2, 0, with_line_names(wide_psi, c("a", "b")), wide_sigma)
  expect_identical(rownames(x), c("a", "b"))
  expect_equal(
    dmatnorm(list(u = x[, , 1], v = x[, , 2]), 0, wide_psi, wide_sigma),
    setNames(dmatnorm(x, 0, wide_psi, wide_sigma), c("u", "v"))
  )
})

test_that("bad input is refused", {
  expect_refusal(dmatnorm(t(wide_point), 0, wide_psi, wide_sigma), "3 x 2 matrices")
  expect_refusal(dmatnorm(wide_point * NA, 0, wide_psi, wide_sigma), "holds NA")
  expect_refusal(dmatnorm(wide_point, 0, matrix(c(1, 2, 2, 1), 2), wide_sigma), "`Psi`.*indefinite")
  expect_refusal(rmatnorm(1, 0, matrix(c(1, 2, 2, 1), 2), 1), "indefinite")
  expect_refusal(rmatnorm(1, 0, matrix(1:4, 2), 1), "symmetric")
  expect_refusal(rmatnorm(-1, 0, 1, 1), "`n`")
  expect_refusal(rmatnorm(1, 0, 1), "`Sigma` is needed")
})
