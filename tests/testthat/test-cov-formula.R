formula_sides <- function(order = 6) {
  side <- new_side("cols", order)
  times <- c(0, 1.5, 2, 4.2, 8, 9)
  structures <- c(lapply(structure_names, new_structure), list(
    cov_banded(2), cov_blocks(c(1, 2, 1, 2, 3, 3)), cov_linear(list(diag(6), tcrossprod(1:6))),
    cov_ar1(times), cov_ar1(times, TRUE), cov_ar1(heterogeneous = TRUE), cov_compound(TRUE),
    cov_toeplitz(TRUE), cov_antedependence(1), cov_antedependence(3), cov_antedependence(5),
    cov_factor(1), cov_factor(2)
  ))
  modes <- list(new_structure("unstructured"), new_structure("diagonal"), cov_banded(1))
  c(
    lapply(structures, with_structure, side = side),
    lapply(modes, with_named_parameters, mode = side)
  )
}

test_that("every structure's derivatives are those of finite differences", {
  set.seed(1)
  against <- matrix(rnorm(36), 6)
  for (side in formula_sides()) {
    formula <- formula_of(side)
    member <- generic_member(side)
    theta <- theta_of(side, member)
    units <- diag(length(theta))
    differences <- function(f) {
      as_columns(lapply(seq_along(theta), function(k) {
        (f(theta + 1e-6 * units[, k]) - f(theta - 1e-6 * units[, k])) / 2e-6
      }))
    }
    jacobian <- differences(function(at) structure_value(formula, at))
    exact <- apply(units, 2, structure_derivative, formula = formula, theta = theta)
    expect_equal(structure_value(formula, theta), member)
    expect_equal(exact, jacobian, tolerance = 1e-6)
    expect_identical(exact == 0, abs(jacobian) < 1e-9)
    expect_equal(structure_traces(formula, theta, against), drop(c(against) %*% exact))
    expect_equal(
      structure_curvature(formula, theta, against) %||% (0 * units),
      differences(function(at) structure_traces(formula, at, against)),
      tolerance = 1e-6
    )
    expect_equal(structure_value(formula, theta * 3^formula$powers), 3 * member)
    expect_true(all(theta > formula$lower & theta < formula$upper))
  }
})

test_that("parameters out of range give a factor that is not positive definite", {
  for (side in formula_sides()) {
    formula <- formula_of(side)
    outside <- structure_value(formula, -5 - seq_along(formula$powers))
    expect_true(anyNA(outside) || min(eigen(outside)$values) <= 0)
  }
})

test_that("a subject's own times are for the regression alone", {
  x <- array(sin(1:240), c(3, 4, 20))
  expect_error(flipflop(x, col_structure = cov_ar1("day")), "only `matnorm_lm\\(\\)`")
  expect_error(flipflop(x, col_structure = cov_ar1("day", TRUE)), "only `matnorm_lm\\(\\)`")
  expect_error(cov_ar1(c("day", "week")), "the name of one column")
  expect_identical(describe_structure(cov_ar1("day", TRUE)), "heterogeneous AR(1) in `day`")
})
