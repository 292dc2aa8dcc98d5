test_that("the sparse fit recovers a chain, whatever the units", {
  set.seed(1)
  x <- rmatnorm(300, 0, ar1(8, 0.4), diag(10))
  chain <- abs(outer(1:8, 1:8, "-")) <= 1
  fit <- flipflop(x, row_structure = cov_sparse(0.2))
  expect_identical(fit$Psi_precision != 0, chain)
  expect_equal(fit$Psi_precision, solve(fit$Psi_hat))
  expect_identical(fit$n_parameters, 80 + 15 + 55 - 1)
  units <- 10^seq(-9, 9, length.out = 8)
  scaled <- flipflop(x * units, row_structure = cov_sparse(0.2))
  expect_identical(scaled$Psi_precision != 0, chain)
  expect_equal(scaled$Psi_hat / outer(units, units), fit$Psi_hat, tolerance = 1e-6)
})

test_that("the factor meets the graphical lasso's optimality conditions", {
  set.seed(2)
  x <- random_sample(4, 7, 15)
  fit <- flipflop(x, "zero", col_structure = cov_sparse(0.1))
  gap <- cov2cor(fit$Sigma_hat) - cov2cor(plain_update(x, fit$Psi_hat, diag(4)))
  is_edge <- fit$Sigma_precision != 0 & diag(7) == 0
  expect_equal(gap[is_edge], 0.1 * sign(fit$Sigma_precision[is_edge]), tolerance = 1e-6)
  expect_lte(max(abs(gap)), 0.1 + 1e-6)
})

test_that("sparsity makes three large matrices enough", {
  set.seed(3)
  x <- rmatnorm(3, 0, ar1(200, 0.7), ar1(100, 0.5))
  fit <- flipflop(x, row_structure = cov_sparse(0.3), col_structure = cov_sparse(0.3))
  expect_true(fit$converged)
  expect_lt(kappa(fit$Psi_hat, exact = TRUE), 100)
  expect_true(all(diag(fit$Psi_precision[-1, ]) < 0))
})

test_that("no penalty is no structure, and a projector is refused", {
  set.seed(4)
  x <- random_sample(3, 4, 20)
  expect_factors(flipflop(x, row_structure = cov_sparse(0)), flipflop(x))
  expect_refusal(cov_sparse(-1), "`lambda` must be")
  P <- diag(3) - 1 / 3
  expect_refusal(flipflop(x, row_structure = cov_sparse(1), row_mask = P), "mixes rows")
})

test_that("a large problem, solved a few sweeps at a time, is solved all the same", {
  set.seed(5)
  correlation <- cor(t(rmatnorm(1, 0, ar1(400, 0.4), diag(300))[, , 1]))
  whole <- glasso::glasso(correlation, 0.25, thr = 1e-10, penalize.diagonal = FALSE)
  expect_gt(whole$niter, 4)
  expect_equal(graphical_lasso(correlation, 0.25, 1e-10, NULL)$wi, whole$wi)
})
