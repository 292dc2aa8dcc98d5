test_that("the identity probe gives the one-sample t statistic", {
  values <- c(0.3, 2, -1, 4)
  check <- stein_check(array(values, c(1, 1, 4)), identity, 1, 1, M = 1)
  expect_equal(check$z, -unname(t.test(values, mu = 1)$statistic), tolerance = 1e-6)
  expect_equal(check$mean, 1 - mean(values), tolerance = 1e-6)
  expect_equal(check$p_value, 2 * pnorm(-abs(check$z)))
})

test_that("the true law passes and others fail", {
  set.seed(1)
  probes <- list(
    scale = quadratic_probe(diag(2), diag(3), wide_psi), function(x) colSums(x^2, dims = 2)^(3 / 4)
  )
  z <- function(x, ...) stein_check(x, probes, wide_psi, wide_sigma, ..., vectorized = TRUE)$z
  normal <- rmatnorm(3000, wide_point, wide_psi, wide_sigma)
  student <- rmatt(3000, 6, 0, wide_psi, wide_sigma)
  expect_lt(max(abs(c(z(normal, M = wide_point), z(student, df = 6)))), 4)
  expect_gt(min(abs(c(z(normal), z(student)))), 5)
})

test_that("probes are labelled, and a constant one has no z", {
  check <- stein_check(list(matrix(1), matrix(2)), list(flat = function(X) 1, sin), 1, 1)
  expect_identical(check$probe, c("flat", "2"))
  expect_identical(is.na(check$z), c(TRUE, FALSE))
})

test_that("bad samples and probes are refused", {
  x <- array(1:3, c(1, 1, 3))
  expect_refusal(stein_check(1, sin, 1, 1), "at least two")
  expect_refusal(stein_check(x, list(), 1, 1), "`probes`")
  expect_refusal(stein_check(x, list(sin, 2), 1, 1), "`probes\\[\\[2\\]\\]` must be a function")
  expect_refusal(stein_check(x, list(bad = function(X) NA), 1, 1), "`probes\\$bad`.*NA")
})
