level_templates <- list(slope = tcrossprod(0:2), noise = diag(3), level = matrix(1, 3, 3))

two_levels <- function(first, second, rho) with_deviations(c(first, second), ar1(2, rho))

# As serial_cases(), for products.
product_cases <- list(
  free = list(
    structure = cov_kronecker(c(2, 2)), at = c(1, 2, 0.5, 1.5, -0.3),
    formula = function(p) kronecker(two_levels(1, p[4], p[5]), two_levels(p[1], p[2], p[3]))
  ),
  three = list(
    structure = cov_kronecker(
      c(2, 3, 2), list("compound", cov_ar1(c(0, 0.5, 2), TRUE), "diagonal")
    ),
    at = c(1, 0.4, 2, 0.5, 0.6, 3),
    formula = function(p) {
      middle <- with_deviations(c(1, p[3:4]), at_times(c(0, 0.5, 2), p[5]))
      diag(c(1, p[6])) %x% middle %x% (p[1] * ar1(2, p[2]))
    }
  ),
  linear = list(
    structure = cov_kronecker(c(2, 3), list("toeplitz", cov_linear(level_templates))),
    at = c(1, 0.3, 0.2, 0.4),
    formula = function(p) {
      Reduce(`+`, Map(`*`, c(p[3], 1 - p[4], p[4]), level_templates)) %x% toeplitz(p[1:2])
    }
  )
)

eye_by_visit <- function(n) {
  x <- rmatnorm(n, 0, authors_psi, kronecker(ar1(3, 0.6), two_levels(1, 2, 0.7)))
  labels <- list(lab = c("a", "b"), eye = c("left", "right"), visit = c("v1", "v2", "v3"), NULL)
  matrix_sample(array(x, c(2, 2, 3, n), labels), along = 4)
}

# The figure is from tensr 1.0.2.
test_that("Landsat's grey soil as 4 x 3 x 3 has tensr's likelihood", {
  classes <- package_data("Satellite", "mlbench")$classes
  x <- landsat()[, , which(classes[1:4435] == "grey soil")]
  fit <- flipflop(x, col_structure = cov_kronecker(c(3, 3)))
  expect_equal(fit$loglik, -96827.7956778, tolerance = 1e-11)
  expect_equal(fit$n_parameters, 36 + 10 + 5 + 5)
  turned <- array(aperm(array(x, c(4, 3, 3, 961)), c(2, 1, 3, 4)), c(12, 3, 961))
  expect_equal(logLik(flipflop(turned, row_structure = cov_kronecker(c(3, 4)))), logLik(fit))
})

test_that("a product's parameters and derivatives are those of its formula", {
  set.seed(1)
  for (case in product_cases) expect_derivatives(case)
})

test_that("with missing cells a product is the dense likelihood's peak, with its errors", {
  set.seed(2)
  for (case in product_cases) {
    x <- rmatnorm(60, 0, authors_psi, case$formula(case$at))
    expect_dense_errors(visiting(x, 1:12, 1:12, 1:3, 2:12), case)
  }
})

test_that("a combination that is never observed stays in the product, and a level does not", {
  set.seed(3)
  case <- product_cases$free
  x <- visiting(rmatnorm(80, 0, authors_psi, case$formula(case$at)), 1:3)
  expect_dense_errors(x, case)
  expect_warning(fit <- flipflop(x, col_structure = case$structure), "`M_hat` is NA at")
  expect_false(anyNA(c(fit$Sigma_hat, confint(fit, "Sigma"))))
  expect_equal(fit$n_parameters, 6 + 2 + 5)
  expect_refusal(flipflop(x, "column", col_structure = case$structure), "from in column 4")
  x <- visiting(eye_by_visit(40), 1:4)
  expect_message(fit <- flipflop(x, col_structure = cov_kronecker(2:3)), "Masking columns")
  expect_equal(fit$loglik, flipflop(x[, 1:4, ], col_structure = case$structure)$loglik)
  expect_identical(is.na(diag(fit$col_factors$visit)), c(v1 = FALSE, v2 = FALSE, v3 = TRUE))
})

test_that("what the design or a mask hides in a mode is NA", {
  set.seed(4)
  x <- eye_by_visit(90)
  expect_warning(
    fit <- flipflop(visiting(x, 1:4, 3:6), col_structure = cov_kronecker(2:3)),
    "identify `visit.rho\\[v1,v3\\]` of"
  )
  expect_equal(which(is.na(fit$col_factors$visit)), c(3, 7))
  expect_output(print(fit), "factor `visit`.*NA")
  structure <- cov_kronecker(2:3, c(visit = "ar1"))
  expect_warning(fit <- flipflop(x, col_structure = structure, col_mask = -(3:4)), "`visit.rho`")
  expect_equal(fit$n_parameters, 8 + 2 + 3 + 1)
})

test_that("the small factors are labelled, and multiply to the whole in any units", {
  set.seed(5)
  x <- eye_by_visit(30)
  fit <- flipflop(x, col_structure = cov_kronecker(c(2, 3)))
  labels <- list(eye = c("left", "right"), visit = c("v1", "v2", "v3"))
  expect_identical(lapply(fit$col_factors, rownames), labels)
  expect_equal(fit$col_factors$visit %x% fit$col_factors$eye, unname(fit$Sigma_hat))
  expect_null(fit$row_factors)
  expect_identical(names(coef(fit))[-(1:15)], paste0("Sigma.", names(fit$col_parameters)))
  unlabelled <- function(dims) flipflop(unname(x), col_structure = cov_kronecker(dims))$col_factors
  expect_equal(unlabelled(labels), fit$col_factors)
  expect_named(unlabelled(2:3), c("mode1", "mode2"))
  units <- kronecker(c(1, 1e-8, 1e5), c(1e6, 1))
  moved <- flipflop(x * rep(units, each = 2), col_structure = cov_kronecker(2:3))
  expect_equal(lapply(moved$col_factors, cov2cor), lapply(fit$col_factors, cov2cor))
})

test_that("a mode may span several folded axes", {
  labels <- list(NULL, a = 1:2, b = c("x", "y"), c = 1:3, NULL)
  x <- matrix_sample(array(random_sample(2, 12, 20), c(2, 2, 2, 3, 20), labels), along = 5)
  fit <- flipflop(x, col_structure = cov_kronecker(c(4, 3)))
  expect_identical(rownames(fit$col_factors[["a:b"]]), c("1:x", "2:x", "1:y", "2:y"))
})

test_that("products nest in each other and in the whole, and crossed ones do not", {
  set.seed(6)
  x <- random_sample(2, 12, 60)
  fit <- function(...) flipflop(x, col_structure = cov_kronecker(...))
  chain <- list(fit(c(2, 2, 3), "ar1"), fit(c(2, 2, 3)), fit(c(4, 3)), flipflop(x))
  table <- anova(chain[[1]], chain[[2]], chain[[3]], chain[[4]], method = "chisq")
  expect_equal(table$Df[-1], c(10 - 4, 15 - 10, 78 - 15))
  expect_output(print(anova(chain[[3]], fit(c(2, 6)))), "not nested")
  blocks <- flipflop(x, col_structure = cov_blocks(gl(3, 4)))
  expect_equal(anova(fit(c(4, 3), c("unstructured", "diagonal")), blocks)$Df[2], 30 - 12)
})

test_that("the threshold of three modes is where the bare iteration stops having an end", {
  set.seed(7)
  control <- flipflop_control(maxit = 300)
  for (shape in list(c(5, 2, 2), c(4, 2, 2), c(7, 2, 3), c(5, 2, 3), c(3, 3, 3), c(9, 2, 2))) {
    for (n in 1:2) {
      x <- array(rnorm(prod(shape) * n), c(shape[1], prod(shape[-1]), n))
      structure <- cov_kronecker(shape[-1])
      model <- as_fit(flipflop(x, "zero", col_structure = structure, ridge = 1))$model
      model$ridge <- 0
      observed <- observe(x, model, control)
      end <- run_loop(observed$sources, model, control, starting_estimate(observed, model, control))
      fit <- attempt(quietly(flipflop(x, "zero", col_structure = structure)))
      expect_identical(has_failed(fit), end$outcome != "converged", label = toString(c(shape, n)))
    }
  }
  product <- function(x) flipflop(x, col_structure = cov_kronecker(c(2, 2)))
  expect_refusal(product(random_sample(9, 4, 3)), "At least n = 4")
  expect_warning(product(random_sample(2, 4, 2)), "not unique")
  expect_true(flipflop(random_sample(3, 36, 3), col_structure = cov_kronecker(c(6, 6)))$converged)
})

test_that("a product works with the matrix T, moments, shrinkage and the bootstrap", {
  set.seed(8)
  x <- eye_by_visit(60)
  structure <- cov_kronecker(2:3, list(visit = cov_antedependence()))
  fit <- flipflop(x, col_structure = structure)
  expect_equal(flipflop(matrix_moments(x), col_structure = structure)$col_factors, fit$col_factors)
  heavy <- fit_matt(x, df = 1e6, col_structure = structure)
  expect_equal(heavy$col_parameters, fit$col_parameters, tolerance = 1e-4)
  shrunk <- flipflop(x, col_structure = structure, shrink = 0.3)
  expect_equal(shrunk$col_factors$visit %x% shrunk$col_factors$eye, unname(shrunk$Sigma_hat))
  errors <- function(...) tidy(fit, parm = "Sigma", ...)$std.error
  expect_equal(errors(method = "parametric", replicates = 100), errors(), tolerance = 0.15)
})

test_that("a product is printed, summarised and drawn by its modes", {
  set.seed(9)
  x <- eye_by_visit(30)
  fit <- flipflop(x, col_structure = cov_kronecker(2:3, c(visit = "ar1")))
  expect_output(print(fit), "eye: unstructured; visit: AR\\(1\\).*factor `eye`.*visit.rho")
  expect_identical(summary(fit)$cols$parameters$mode, rep(c("eye", "visit"), c(3, 1)))
  expect_output(print(summary(fit)), "factor `eye`.*factor `visit`")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit)$col_factors, lapply(fit$col_factors, cov2cor))
  colnames(x) <- crossed_labels(list(1:2, c("v1", "v10", "v2")))
  expect_message(flipflop(x, col_structure = cov_kronecker(2:3, "ar1")), "`v1`, `v10` and `v2`")
})

test_that("bad modes are refused", {
  x <- eye_by_visit(20)
  fit <- function(..., mask = NULL) flipflop(x, col_structure = cov_kronecker(...), col_mask = mask)
  expect_refusal(cov_kronecker(), "`dims` is needed")
  expect_refusal(cov_kronecker(6), "two or more modes")
  expect_refusal(cov_kronecker(c(2, 1.5)), "mode 2 the size 1.5")
  expect_refusal(cov_kronecker(list(a = 2, b = 3)), "a label for each of its levels")
  expect_refusal(cov_kronecker(list(c(1, 1), 1:2)), "no repeats")
  expect_refusal(cov_kronecker(c(a = 2, a = 3)), "empty or repeated")
  expect_refusal(cov_kronecker(2:3, rep("ar1", 3)), "has length 3")
  expect_refusal(cov_kronecker(2:3, 1), "`structures` must be")
  expect_refusal(cov_kronecker(2:3, cov_sparse(0.1)), "cannot be `cov_sparse")
  expect_refusal(cov_kronecker(2:3, cov_kronecker(2:3)), "a product itself")
  expect_refusal(fit(c(2, 2)), "makes 4 columns, but the data have 6")
  expect_refusal(fit(c(3, 2)), "labels of the columns show 2 x 3")
  expect_refusal(fit(c(visit = 2, eye = 3)), "another order")
  expect_refusal(fit(list(c("right", "left"), 1:3)), "another order")
  expect_refusal(fit(2:3, c(time = "ar1")), "the modes are `eye` and `visit`")
  expect_refusal(fit(2:3, list(visit = cov_ar1(1:4))), "3 `visit` levels")
  expect_refusal(fit(2:3, mask = -1), "column `left:v1` is masked")
  expect_refusal(fit(2:3, mask = diag(6) - 1 / 6), "they have no modes")
  x[, 1:2, ] <- 0
  expect_refusal(fit(2:3), "`left:v1` and `right:v1` are constant")
})

test_that("on incomplete designs no other start, nor the truth, beats a product", {
  study <- maximum_study()
  set.seed(10)
  for (design in names(study$designs)) {
    excess <- study$excesses(study$random_problem(design, study$product_structures), 2)
    expect_false(any(excess > 1e-3, na.rm = TRUE), label = design)
  }
})

test_that("a mode's higher peak is found where another mode must move with it", {
  study <- maximum_study()
  set.seed(15)
  structure <- study$product_structures$product(8)[[1]]
  Sigma <- tcrossprod(matrix(rnorm(16), 8))
  x <- rmatnorm(study$pick(c(6, 9, 30)), 0, 1, Sigma + diag(runif(1, 0.01, 0.3), 8))
  excess <- study$excesses(list(x = x, structures = list("unstructured", structure)), 12)
  expect_lt(excess[["usual"]], -1)
  expect_lt(excess[["rival"]], 1e-3)
})

test_that("a product too large to hold its derivatives has the errors of its modes", {
  set.seed(20)
  x <- rmatnorm(10, 0, diag(2), diag(400))
  found <- summary(flipflop(x, "zero", col_structure = cov_kronecker(c(20, 20))))$cols$parameters
  rho <- found[grepl("rho", found$term), ]
  expect_equal(rho$std.error, (1 - rho$estimate^2) / sqrt(10 * 2 * 20))
})
