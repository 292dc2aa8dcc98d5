# The figures are from the flip-flop in plain R, on the full Kronecker product.
test_that("the Landsat fits match the full Kronecker computation", {
  x <- landsat()
  fit <- flipflop(x)
  expect_equal(fit$loglik, -697356.061112, tolerance = 1e-11)
  variances <- c(130.645459, 323.002048, 261.152588, 281.585219)
  expect_equal(unname(diag(fit$Psi_hat)), variances, tolerance = 1e-7)
  covariances <- c(0.99917777, 0.93035439, 0.85660953)
  expect_equal(unname(fit$Sigma_hat[1, 1:3]), covariances, tolerance = 1e-7)
  expect_identical(dimnames(fit$M_hat), dimnames(x)[1:2])

  fit <- flipflop(x, row_weights = 4:1, col_weights = c(1, 2, 1, 2, 4, 2, 1, 2, 1))
  variances <- c(138.064088, 331.908930, 282.273280, 294.091957)
  expect_equal(unname(diag(fit$Psi_hat)), variances, tolerance = 1e-7)
  covariances <- c(1.00219075, 0.93949726, 0.86955006)
  expect_equal(unname(fit$Sigma_hat[1, 1:3]), covariances, tolerance = 1e-7)
})

test_that("every kernel agrees with the paper's equations on random shapes", {
  set.seed(1)
  shapes <- c(
    list(c(1, 1, 5), c(1, 7, 20), c(9, 1, 31), c(2, 2, 101), c(8, 8, 9), c(33, 17, 12)),
    replicate(6, c(sample(2:19, 2), sample(25:40, 1)), simplify = FALSE)
  )
  for (shape in shapes) {
    x <- random_sample(shape[1], shape[2], shape[3], mean = 3)
    W <- random_covariance(shape[1])
    U <- random_covariance(shape[2])
    plain <- plain_flipflop(x)
    weighted <- plain_flipflop(x, W, U)
    for_each_engine(function() {
      expect_factors(flipflop(x), plain)
      expect_factors(flipflop(x, row_weights = W, col_weights = U, control = tight), weighted)
    })
  }
})

test_that("samples large enough for threads solve the equations, whatever the thread count", {
  set.seed(2)
  for (shape in list(c(5, 6, 6001), c(21, 23, 403), c(70, 131, 9), c(150, 3, 200))) {
    x <- random_sample(shape[1], shape[2], shape[3])
    fit <- flipflop(x, control = list(threads = 1))
    residuals <- x - as.vector(rowMeans(x, dims = 2))
    Sigma <- plain_update(residuals, fit$Psi_hat, diag(shape[1]))
    expect_equal(Sigma, fit$Sigma_hat, tolerance = 1e-7)
    expect_identical(flipflop(x, control = list(threads = 2))$working, fit$working)
    for_each_engine(function() expect_factors(flipflop(x), fit))
  }
})

test_that("the fit follows units, shifts, transposition and invertible maps", {
  set.seed(3)
  for (shape in list(c(3, 4, 300), c(13, 11, 12))) {
    x <- random_sample(shape[1], shape[2], shape[3])
    fit <- flipflop(x)
    for (unit in 10^c(-9, -4, 5, 9)) {
      scaled <- flipflop(x * unit)
      expect_equal(covariance_of(scaled) / unit^2, covariance_of(fit), tolerance = 1e-9)
      expect_identical(scaled$iterations, fit$iterations)
    }
    units <- 10^seq(-9, 9, length.out = shape[1])
    expect_equal(flipflop(x * units)$Psi_hat / outer(units, units), fit$Psi_hat, tolerance = 1e-7)
    expect_factors(flipflop(x + 1e7), fit)

    turned <- flipflop(transposed(x))
    expect_equal(kronecker(turned$Psi_hat, turned$Sigma_hat), covariance_of(fit), tolerance = 1e-7)

    A <- matrix(rnorm(shape[1]^2), shape[1])
    B <- matrix(rnorm(shape[2]^2), shape[2])
    mapped <- flipflop(map_sample(x, function(X) A %*% X %*% t(B)))
    back <- solve(kronecker(B, A))
    expect_equal(back %*% covariance_of(mapped) %*% t(back), covariance_of(fit), tolerance = 1e-6)
  }
})

test_that("each normalisation holds, and leaves the product alone", {
  set.seed(4)
  x <- random_sample(3, 5, 40)
  measures <- list(trace = function(s) mean(diag(s)), det = det, first = function(s) s[1, 1])
  for (name in names(measures)) {
    fit <- flipflop(x, normalize = name, col_mask = -1)
    expect_equal(measures[[name]](fit$Sigma_hat[-1, -1]), 1)
  }
  for (name in c(names(measures), "none")) {
    fit <- flipflop(x, normalize = name)
    expect_equal(covariance_of(fit), covariance_of(flipflop(x)), tolerance = 1e-7)
  }
  expect_equal(flipflop(x, normalize = "first", col_mask = diag(5) - 1 / 5)$Sigma_hat[1, 1], 1)
})

test_that("ridge and shrinkage act on each raw update", {
  set.seed(5)
  x <- random_sample(4, 6, 5)
  towards <- function(amount, tau = NULL) {
    function(s) (1 - amount) * s + diag(amount * (tau %||% mean(diag(s))), nrow(s))
  }
  ridge <- function(s) s + diag(0.3, nrow(s))
  expect_factors(flipflop(x, ridge = 0.3), plain_flipflop(x, step = ridge))
  expect_factors(flipflop(x, shrink = 0.2), plain_flipflop(x, step = towards(0.2)))
  expect_factors(flipflop(x, shrink = 0.2, tau = 2), plain_flipflop(x, step = towards(0.2, 2)))
  expect_refusal(flipflop(x, tau = 2), "needs a `shrink` above 0")
})

test_that("shrinkage makes three large matrices enough", {
  set.seed(6)
  fit <- flipflop(rmatnorm(3, 0, ar1(200, 0.7), ar1(100, 0.5)), shrink = 0.3)
  expect_true(fit$converged)
  expect_lt(kappa(fit$Psi_hat, exact = TRUE), 100)
  expect_gt(cor(c(fit$Sigma_hat), c(ar1(100, 0.5))), 0.8)
})

test_that("lists and integers are samples, and the input is left as it was", {
  set.seed(7)
  x <- array(rpois(240, 20), c(3, 4, 20))
  doubles <- x + 0
  fit <- flipflop(doubles)
  expect_identical(doubles, x + 0)
  expect_identical(flipflop(x)$working, fit$working)
  expect_identical(flipflop(lapply(1:20, function(k) x[, , k]))$working, fit$working)
})

test_that("bad data and arguments are refused by name", {
  set.seed(8)
  x <- random_sample(2, 3, 10)
  dimnames(x) <- list(c("a", "b"), NULL, NULL)
  expect_refusal(flipflop(), "`x` is needed")
  expect_refusal(flipflop(replace(x, 10, Inf)), "Inf at row `b`, column 2, observation 2")
  expect_refusal(flipflop(replace(x, c(1, 10), c(NA, -Inf))), "-Inf at row `b`")
  expect_refusal(flipflop(x * NA), "empty sample")
  expect_refusal(flipflop(x[, , 0]), "empty sample")
  expect_refusal(flipflop(list(diag(2), diag(3))), "Observation 2 of `x` is 3 x 3")
  expect_refusal(flipflop(x * 1e200), "too large to square")
  expect_refusal(flipflop(x * 1e-200), "too small to square")
  expect_refusal(flipflop(x, normalize = "sum"), "`normalize` must be \"trace\"")
  expect_refusal(flipflop(x, ridge = -1), "`ridge` must be")
  expect_refusal(flipflop(x, shrink = 2), "`shrink` must be")
  expect_refusal(flipflop(x, shrink = "auto"), "a number or \"cv\"")
  expect_refusal(flipflop(array(0, c(10001, 1, 1))), "the limit is 10,000")
})
