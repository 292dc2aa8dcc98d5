days <- c(0, 14, 30, 91, 182)

test_that("the plain constructors are the strings", {
  expect_identical(cov_ar1(), as_structure("ar1"))
  expect_identical(cov_compound(), as_structure("compound"))
  expect_identical(cov_toeplitz(), as_structure("toeplitz"))
})

test_that("nlme finds the same AR(1) in continuous time, with dropout", {
  skip_if_not_installed("nlme")
  set.seed(1)
  x <- visiting(rmatnorm(60, 1, 1, with_deviations(1:5, at_times(days, 0.99))), 1:5, 1:5, 1:3)
  correlation <- nlme::corCAR1(0.9, ~ time | id)
  for (weights in list(NULL, nlme::varIdent(form = ~ 1 | visit))) {
    both <- expect_gls(x, cov_ar1(days, !is.null(weights)), correlation, weights, days)
    expect_equal(both$ours[["rho"]], both$rho, tolerance = 1e-5)
  }
})

test_that("the fit is the same in any units of time, and rho is per unit", {
  set.seed(2)
  x <- rmatnorm(50, 0, authors_psi, at_times(days, 0.99))
  fit <- flipflop(x, col_structure = cov_ar1(days))
  rho <- fit$col_parameters[["rho"]]
  for (unit in c(1 / 86400, 7, 365.25, 1e4)) {
    other <- flipflop(x, col_structure = cov_ar1(1e3 + days / unit))
    expect_equal(other$Sigma_hat, fit$Sigma_hat)
    expect_equal(log(other$col_parameters[["rho"]]) / unit / log(rho), 1, tolerance = 1e-6)
    slope <- unit * rho^(unit - 1)
    ratio <- vcov(other, "Sigma.rho") / slope^2 / vcov(fit, "Sigma.rho")
    expect_equal(c(ratio), 1, tolerance = 1e-5)
  }
  for (times in list(as.Date("2020-03-01") + days, as.difftime(days, units = "days"))) {
    expect_equal(flipflop(x, col_structure = cov_ar1(times))$col_parameters, fit$col_parameters)
  }
  expect_warning(tiny <- flipflop(x, col_structure = cov_ar1(days / 1e6)), "shorter units")
  expect_equal(vcov(tiny, "Psi"), vcov(fit, "Psi"))
  expect_warning(flipflop(x, col_structure = cov_ar1(days * 1e12)), "longer units")
})

test_that("rho is negative only at whole steps, and otherwise stops at 0", {
  set.seed(3)
  x <- rmatnorm(50, 0, authors_psi, ar1(5, -0.6))
  masked <- flipflop(x, col_structure = "ar1", col_mask = -3)
  fit <- flipflop(x[, -3, ], col_structure = cov_ar1(c(1, 2, 4, 5) + 0.3))
  expect_equal(fit$col_parameters, masked$col_parameters)
  expect_lt(fit$col_parameters[["rho"]], -0.4)
  for (sample in list(x, visiting(x, 1:5, 1:4))) {
    expect_message(edge <- flipflop(sample, col_structure = cov_ar1(days)), "the least that")
    expect_identical(edge$col_parameters[["rho"]], 0)
    expect_equal(edge$loglik, flipflop(sample, col_structure = "identity")$loglik)
    errors <- tidy(edge)$std.error
    expect_identical(tidy(edge)$term[is.na(errors)], "Sigma.rho")
  }
})

test_that("independence is tested by simulation, since it is on the edge", {
  model <- function(structure) as_fit(quietly(flipflop(x, col_structure = structure)))$model
  x <- random_sample(2, 5, 30)
  expect_false(is_regular_pair(model("identity"), model(cov_ar1(days))))
  expect_false(is_regular_pair(model("diagonal"), model(cov_ar1(days, TRUE))))
  expect_true(is_regular_pair(model(cov_ar1(days)), model(cov_ar1(days, TRUE))))
  expect_true(is_regular_pair(model("identity"), model(cov_ar1(1:5))))
})

test_that("times go by label, in any order, with no doubt about that order", {
  set.seed(4)
  x <- rmatnorm(40, 0, authors_psi, at_times(days, 0.99))
  colnames(x) <- paste0("day", days)
  fit <- flipflop(x, col_structure = cov_ar1(days))
  shuffled <- x[, sort(colnames(x)), ]
  named <- c(rev(stats::setNames(days, colnames(x))), day365 = 365)
  expect_message(flipflop(shuffled, col_structure = "ar1"))
  expect_silent(other <- flipflop(shuffled, col_structure = cov_ar1(named)))
  expect_silent(flipflop(shuffled, col_structure = cov_ar1(named, heterogeneous = TRUE)))
  expect_equal(other$Sigma_hat[colnames(x), colnames(x)], fit$Sigma_hat)
  expect_output(print(fit), "AR\\(1\\) at 5 times from 0 to 182")
})

test_that("a projector keeps the times behind it", {
  set.seed(5)
  x <- rmatnorm(40, 0, 1, at_times(days, 0.98))
  basis <- qr.Q(qr(contr.helmert(5)))
  fit <- flipflop(x, "zero", col_structure = cov_ar1(days), col_mask = tcrossprod(basis))
  scatter <- tcrossprod(crossprod(basis, x[1, , ]))
  best <- optimize(function(rho) {
    factor <- crossprod(basis, at_times(days, rho) %*% basis)
    4 * log(sum(diag(solve(factor, scatter)))) + log(det(factor))
  }, c(0.5, 0.9999), tol = 1e-10)
  expect_equal(fit$col_parameters[["rho"]], best$minimum, tolerance = 1e-6)
})

test_that("bad times are refused", {
  x <- random_sample(2, 3, 20)
  expect_refusal(cov_ar1(c("1", "2")), "a vector of numbers or dates")
  expect_refusal(cov_ar1(factor(1:3)), "a vector of numbers or dates")
  expect_refusal(cov_ar1(TRUE), "a vector of numbers or dates")
  expect_refusal(cov_ar1(c(1, NA)), "finite numbers, not NA")
  expect_refusal(cov_ar1(c(0.3, 1, 0.1 + 0.2)), "0.3 twice, at positions 1 and 3")
  expect_refusal(cov_ar1(c(a = 1, 2)), "empty or repeated")
  expect_refusal(cov_ar1(heterogeneous = NA), "TRUE or FALSE")
  expect_refusal(flipflop(x, col_structure = cov_ar1(days)), "the data have 3 columns")
  colnames(x) <- c("a", "b", "c")
  expect_refusal(flipflop(x, col_structure = cov_ar1(c(a = 1, b = 2, d = 3))), "column `c`")
})

test_that("visit windows reach the maximum in any unit of time, and so do the intervals", {
  skip_if_not_installed("nlme")
  set.seed(1)
  visits <- expand.grid(visit = 1:4, id = 1:100, row = 1)
  visits$day <- 90 * visits$visit + sample(-1:1, 400, replace = TRUE)
  visits$y <- rep(rnorm(100), each = 4) + rnorm(400)
  x <- matrix_sample(visits, "id", "row", "day", "y")
  days <- sort(unique(visits$day))
  fit <- function(x, structure) {
    suppressWarnings(suppressMessages(flipflop(x, "constant", col_structure = structure)))
  }
  peer <- nlme::gls(y ~ 1, visits, nlme::corExp(200, form = ~ day | id), method = "ML")
  # In the last unit, rho underflows.
  fits <- lapply(c(1, 365, 1e6), function(unit) fit(x, cov_ar1(days / unit)))
  limits <- lapply(fits, confint)
  for (k in 1:3) {
    expect_equal(fits[[k]]$loglik, c(logLik(peer)))
    expect_equal(limits[[k]][1:2, ], limits[[1]][1:2, ], tolerance = 1e-6)
  }
  expect_equal(limits[[2]]["Sigma.rho", ], limits[[1]]["Sigma.rho", ]^365, tolerance = 1e-6)
  peer <- update(peer, weights = nlme::varIdent(form = ~ 1 | day))
  expect_equal(fit(x, cov_ar1(days / 365, TRUE))$loglik, c(logLik(peer)))
  twice <- array(c(x, x), c(1, 12, 100, 2))
  twice[, , , 2] <- x[, , 100:1]
  alone <- fit(aperm(twice[1, , , ], c(3, 1, 2)), cov_ar1(days / 365))
  product <- cov_kronecker(c(12, 2), list(cov_ar1(days / 365), "unstructured"))
  expect_equal(fit(array(aperm(twice, c(1, 2, 4, 3)), c(1, 24, 100)), product)$loglik, alone$loglik)
})
