# Each subject has one drug in each period, in turn.
crossover <- function(seed) {
  set.seed(seed)
  x <- rmatnorm(40, Psi = diag(0.5, 2) + 0.5, Sigma = 0.6^abs(outer(1:4, 1:4, "-")))
  replace(x, (slice.index(x, 1) + slice.index(x, 2) + slice.index(x, 3)) %% 2 == 0, NA)
}

# Minus the log-likelihood, with subjects grouped by what is seen of them.
dense_loss <- function(x) {
  y <- matrix(x, ncol = dim(x)[3])
  groups <- split(seq_len(ncol(y)), apply(is.na(y), 2, toString))
  function(mean, covariance) {
    sum(vapply(groups, function(at) {
      seen <- !is.na(y[, at[1]])
      root <- chol(covariance[seen, seen])
      whitened <- backsolve(root, y[seen, at, drop = FALSE] - mean[seen], transpose = TRUE)
      length(at) * sum(log(diag(root)) + log(2 * pi) / 2) + sum(whitened^2) / 2
    }, 0))
  }
}

test_that("a crossover ends at a correlation of 1, with the errors of that smaller model", {
  x <- crossover(27)
  messages <- capture_messages(fit <- flipflop(x, col_structure = "compound"))
  expect_equal(sum(grepl("on the boundary, where `Psi` is singular", messages)), 1)
  expect_true(fit$converged)
  expect_output(print(fit), "on the boundary: `Psi` is singular")
  dense <- dense_loss(x)
  loss <- function(p) dense(p[1:8], kronecker(diag(1 - p[9], 4) + p[9], tcrossprod(p[10:11])))
  start <- c(numeric(8), 0.3, 1, 1)
  best <- nlminb(start, loss, lower = start - c(rep(2, 8), 0.5, 0.5, 0.5), upper = start + 0.6)
  expect_equal(fit$loglik, -best$objective, tolerance = 1e-6)
  errors <- sqrt(diag(vcov(fit)))
  expected <- sqrt(diag(solve(optimHess(best$par, loss))))
  expect_equal(unname(errors[c(1:8, 13)]), expected[1:9], tolerance = 1e-3)
  expect_true(all(is.na(confint(fit, "Psi"))))
  small <- flipflop(x, row_structure = "diagonal", col_structure = "compound")
  expect_output(print(anova(small, fit, method = "chisq")), "fit on the\\s+boundary")
})

test_that("varieties at few sites end at the dense maximum, where EM would crawl", {
  set.seed(4)
  x <- rmatnorm(120, Psi = diag(1), Sigma = diag(0.3, 4) + 0.7)
  for (k in 1:120) x[, sample(4, sample(2:3, 1)), k] <- NA
  expect_no_warning(fit <- suppressMessages(flipflop(x)))
  expect_identical(fit$boundary$symbols, "Sigma")
  dense <- dense_loss(x)
  is_free <- lower.tri(diag(4), diag = TRUE)
  loss <- function(p) dense(p[1:4], tcrossprod(replace(diag(4), is_free, p[-(1:4)])))
  best <- nlminb(c(numeric(4), t(chol(diag(0.3, 4) + 0.7))[is_free]), loss)
  expect_equal(fit$loglik, -best$objective, tolerance = 1e-6)
  expect_true(all(is.finite(confint(fit, "M"))))
  rescaled <- suppressMessages(flipflop(x * 10^c(-6, 0, 3, 6)))
  expect_equal(cov2cor(rescaled$Sigma_hat), cov2cor(fit$Sigma_hat), tolerance = 1e-4)
  expect_warning(flipflop(x, control = flipflop_control(maxit = 5)), "did not converge")
})

test_that("nearly collinear columns are no boundary", {
  set.seed(1)
  x <- rmatnorm(100, Psi = diag(2), Sigma = diag(1e-6, 3) + 1)
  x[sample(600, 30)] <- NA
  expect_null(expect_silent(flipflop(x))$boundary)
})
