fit_generic <- function(nu, d, m, ...) flipflop(array(rnorm(nu * d * m), c(nu, d, m)), "zero", ...)

test_that("the thresholds are exact", {
  set.seed(1)
  expect_true(expect_silent(fit_generic(5, 4, 2))$converged)
  expect_true(expect_silent(fit_generic(8, 3, 3))$converged)
  expect_warning(fit_generic(3, 3, 1), "not unique", class = "matstein_warning")
  expect_warning(try(fit_generic(4, 4, 2, control = list(tol = 1e-3)), silent = TRUE), "not unique")
  expect_refusal(fit_generic(5, 3, 2), "At least n = 3 are needed")
  expect_refusal(fit_generic(11, 4, 3), "At least n = 4 .* `ridge`, `shrink` or a structure")
})

test_that("a free mean costs one observation", {
  set.seed(2)
  expect_refusal(flipflop(random_sample(5, 3, 3)), "At least n = 4")
  expect_refusal(flipflop(matrix(rnorm(6), 2)), "fits 1 observation exactly")
})

test_that("structures and shrinkage need fewer, and singular weights more", {
  set.seed(3)
  expect_true(fit_generic(11, 4, 3, shrink = 0.1)$converged)
  expect_true(fit_generic(11, 4, 1, row_structure = "ar1")$converged)
  expect_refusal(fit_generic(3, 6, 4, row_weights = c(1, 0, 0)), "these weights. At least n = 6")
})
