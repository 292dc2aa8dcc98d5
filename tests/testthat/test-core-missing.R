# The figures are from EM in plain R, on the full Kronecker product.
test_that("PBC and Sonnblick match EM on the full covariance", {
  fit <- flipflop(pbc())
  expect_equal(fit$loglik, -742.293291, tolerance = 1e-9)
  variances <- c(0.728108, 0.175032, 0.030778, 0.377022, 0.266686, 0.161482, 0.021096)
  expect_equal(unname(diag(fit$Psi_hat)), variances, tolerance = 1e-5)
  expect_equal(cov2cor(fit$Sigma_hat)[1, 2], 0.614412, tolerance = 1e-6)
  expect_identical(fit$n_missing, 3954)

  fit <- flipflop(sonnblick())
  expect_equal(fit$loglik, -21798.762088, tolerance = 1e-10)
  variances <- c(12.810925, 3582.4148, 1833.0472, 3.8157999, 0.010462293)
  expect_equal(unname(diag(fit$Psi_hat)) / variances, rep(1, 5), tolerance = 1e-6)
})

test_that("EM reaches a general optimiser's maximum, for scattered missing cells and dropout", {
  set.seed(1)
  x <- random_sample(2, 3, 60, mean = 1)
  dropout <- x
  dropout[, 2:3, x[1, 1, ] > 2] <- NA
  dropout[, 3, x[2, 2, ] < 0.5] <- NA
  for (holed in list(with_missing(x, 0.15), dropout)) {
    fit <- flipflop(holed)
    best <- maximum_of(function(theta) {
      Psi <- from_triangle(theta[7:9], 2)
      kronecker_loglik(holed, theta[1:6], Psi, from_triangle(c(1, theta[10:14]), 3))
    }, c(rep(1, 6), identity_triangle(2), identity_triangle(3)[-1]))
    expect_equal(fit$loglik, best, tolerance = 1e-8)
    expect_equal(fit$loglik, kronecker_loglik(holed, fit$M_hat, fit$Psi_hat, fit$Sigma_hat))
  }
})

test_that("missing cells combine with a structure, a mean model and a mask", {
  set.seed(2)
  x <- with_missing(rmatnorm(50, matrix(1:2, 2, 5), authors_psi, ar1(5, 0.6)), 0.1)
  fit <- flipflop(x, mean = "row", col_structure = "ar1", col_mask = -3)
  best <- maximum_of(function(theta) {
    Sigma <- ar1(5, tanh(theta[3]))[-3, -3]
    kronecker_loglik(x[, -3, ], theta[1:2], from_triangle(theta[4:6], 2), Sigma)
  }, c(0, 0, 0, identity_triangle(2)))
  expect_equal(fit$loglik, best, tolerance = 1e-8)
})

# The mean of R' K R given the observed cells, for the residuals R.
expected_scatter <- function(x, M, Psi, Sigma, contraction) {
  rowMeans(map_sample(x, function(X) {
    given <- kronecker_conditional(X, M, Psi, Sigma)
    moment <- given$covariance + tcrossprod(c(given$mean - M))
    apply(array(moment, rep(dim(X), 2)), c(2, 4), function(block) sum(block * contraction))
  }), dims = 2)
}

test_that("weights act on the expected scatter, for few NA and for many, on every kernel", {
  set.seed(3)
  for (case in list(c(3, 4, 0.1), c(5, 6, 0.6), c(9, 11, 0.3))) {
    x <- with_missing(random_sample(case[1], case[2], 60), case[3])
    W <- random_covariance(case[1])
    fit <- flipflop(x, row_weights = W)
    whitener <- matrix_power(fit$Psi_hat, -1 / 2)
    contraction <- whitener %*% W %*% whitener / sum(diag(W))
    scatter <- expected_scatter(x, fit$M_hat, fit$Psi_hat, fit$Sigma_hat, contraction)
    expect_equal(scatter / mean(diag(scatter)), fit$Sigma_hat, tolerance = 1e-6)
    for_each_engine(function() expect_factors(flipflop(x, row_weights = W), fit, 1e-6))
  }
})

test_that("a fit with missing cells follows units, shifts and transposition", {
  set.seed(4)
  x <- with_missing(random_sample(3, 5, 50), 0.25)
  fit <- flipflop(x)
  units <- c(1e-9, 1, 1e9)
  expect_equal(flipflop(x * units)$Psi_hat / outer(units, units), fit$Psi_hat, tolerance = 1e-6)
  expect_factors(flipflop(x + 1e7), fit, tolerance = 1e-6)
  expect_equal(flipflop(transposed(x))$loglik, fit$loglik)
  expect_identical(flipflop(replace(x, is.na(x), NaN))$working, fit$working)
})

test_that("an empty observation is dropped with a message", {
  set.seed(5)
  x <- random_sample(2, 3, 20)
  dimnames(x)[[3]] <- paste0("s", 1:20)
  x[, , 4] <- NA
  expect_message(fit <- flipflop(x), "Dropping observation `s4`", class = "matstein_message")
  expect_identical(nobs(fit), 19L)
  expect_equal(fit$working, flipflop(x[, , -4])$working)
})

test_that("whole missing rows and columns, with cells among the rest, condition as all others do", {
  set.seed(6)
  designs <- list(c(0.3, 0, 0), c(0, 0.3, 0), c(0.25, 0.25, 0), c(0.2, 0.3, 0.04), c(0.3, 0, 0.04))
  for (design in designs) {
    x <- with_gaps(random_sample(15, 14, 5), design[1], design[2], design[3])
    law <- list(Psi = random_covariance(15), Sigma = random_covariance(14), df = Inf)
    law$M <- matrix(stats::rnorm(210), 15)
    weights <- new_weights(random_covariance(15))
    whitener <- matrix_power(law$Psi, -1 / 2)
    contraction <- whitener %*% weights$matrix %*% whitener / 15
    cols <- expected_scatter(x, law$M, law$Psi, law$Sigma, contraction)
    rows <- expected_scatter(transposed(x), t(law$M), law$Sigma, law$Psi, solve(law$Sigma) / 14)
    first <- kronecker_conditional(x[, , 1], law$M, law$Psi, law$Sigma)
    source <- sample_source(x, NULL, TRUE)
    loglik <- kronecker_loglik(x, law$M, law$Psi, law$Sigma)
    for_each_engine(function() {
      expect_equal(cpp_raw_update(source, "cols", weights, law, engine()), cols)
      expect_equal(cpp_raw_update(source, "rows", NULL, law, engine()), rows)
      expect_equal(5 * cpp_mean_loglik(source, law, engine()), loglik)
    })
    filled <- missing_moments(family_at(law), x, law, as_sides(x))
    expect_equal(filled$filled[, , 1], ifelse(is.na(x[, , 1]), first$mean, x[, , 1]))
    expect_equal(c(filled$variances[, , 1]), diag(first$covariance))
  }
})

test_that("the E step that a sweep keeps gives what a fresh one does", {
  set.seed(7)
  x <- with_gaps(random_sample(15, 14, 40), 0.15, 0.2, 0.03)
  fresh <- matrix_shards(list(x), identity)
  fit <- function(data) suppressWarnings(flipflop(data, control = list(maxit = 3)))$working
  expect_equal(fit(x), fit(fresh), tolerance = 1e-10)
})

test_that("a long sample of few patterns is fitted from their moments, to the same estimate", {
  set.seed(8)
  x <- with_gaps(random_sample(2, 3, 3000, mean = 1e4), 0.2, 0.2, 0.05)
  observed <- suppressMessages(observe(x, as_sides(x), flipflop_control()))
  expect_lt(dim(observed$sources[[1]]$x$x)[3], 400)
  fit <- suppressMessages(flipflop(x, control = tight))
  expect_factors(fit, suppressMessages(flipflop(matrix_shards(list(x), identity), control = tight)))
  kept <- x[, , setdiff(1:3000, fit$dropped)]
  expect_equal(fit$loglik, kronecker_loglik(kept, fit$M_hat, fit$Psi_hat, fit$Sigma_hat))
})
