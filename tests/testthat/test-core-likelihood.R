test_that("the solver's derivatives are those of its log-likelihood, anywhere", {
  set.seed(1)
  grid <- random_trial(6, 6, 4)
  fits <- c(
    lapply(sum_cases(), refit_case),
    # Complete grids of this size take the Kronecker shortcut.
    list(fit_trial(y ~ dose + age, grid[-1, ], "ar1", cov_compound(heterogeneous = TRUE)))
  )
  for (fit in fits) {
    problem <- own_problem(as_lm(fit))
    theta <- (fit$covariance$theta + fit$covariance$typical) / 2
    at <- function(theta) cpp_block_likelihood(problem$model, problem$design, theta, TRUE, engine())
    found <- at(theta)
    direction <- rnorm(length(theta)) * pmin(abs(theta), abs(1 - theta)) * 1e-5
    ahead <- at(theta + direction)
    behind <- at(theta - direction)
    expect_equal(
      sum(found$gradient * direction) * 1e5, (ahead$loglik - behind$loglik) * 5e4, tolerance = 1e-5
    )
    expect_equal(
      drop(found$observed %*% direction) * 1e5, (behind$gradient - ahead$gradient) * 5e4,
      tolerance = 1e-5
    )
    change <- (tcrossprod(ahead$root) - tcrossprod(behind$root)) * 5e4
    moved <- matrix(found$jacobian %*% direction, fit$rank) * 1e5
    expect_equal(found$root %*% moved %*% t(found$root), change, tolerance = 1e-5)
  }
})

test_that("the Kronecker shortcut changes no answer", {
  set.seed(2)
  cells <- random_trial(4, 8, 12)
  fit <- function(...) {
    fit_trial(y ~ dose + g, cells, col_structure = "ar1", inference = "kenward-roger", ...)
  }
  # Weights that are not 1 send every block the general way.
  weighted <- fit(weights = rep(2, nrow(cells)))
  expect_equal(summary(weighted)$coefficients, summary(fit())$coefficients, tolerance = 1e-6)
  expect_equal(weighted$Psi_hat / 2, fit()$Psi_hat, tolerance = 1e-6)
})

test_that("a sum of terms is the same at any thread count", {
  set.seed(3)
  case <- sum_case(responses = 2, extra = "both", residual = "own", subjects = 400)
  run <- function(threads) summary(refit_case(case, control = list(threads = threads)))$coefficients
  expect_identical(run(2), run(1))
})
