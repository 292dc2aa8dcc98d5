# The figures are from one dense covariance matrix in plain R. sommer has the same first estimate.
test_that("the PBC regressions have their reference values", {
  cells <- pbc_long()
  fit <- matnorm_lm(y ~ 0 + lab:visit + lab:trt, cells, id = "id", row = "lab", col = "visit")
  expect_values <- function(fit, deviance, estimate, error, df = NULL) {
    found <- summary(fit)$coefficients["labbili:trt", ]
    expect_equal(-2 * fit$loglik, deviance, tolerance = 1e-9)
    expect_equal(unname(found[1:2]), c(estimate, error), tolerance = 1e-5)
    if (!is.null(df)) expect_equal(found[["df"]], df, tolerance = 1e-5)
  }
  expect_identical(nobs(fit), 2691)
  expect_values(fit, 1227.962453, -0.116994, 0.089613, 673.94)
  expect_values(update(fit, method = "ML"), 1144.140986, -0.117070, 0.089378)
  expect_values(update(fit, col_structure = "ar1"), 1351.396730, -0.107612, 0.088090, 680.94)
  expect_values(update(fit, col_structure = "compound"), 1318.412794, -0.128661, 0.090497)
  expect_equal(summary(fit)$doubted[["labbili:trt"]], 0.116743 / 0.089613, tolerance = 1e-5)
})

# The figures are from mmrm 0.3.18.
test_that("Orthodont has mmrm's errors and df under each inference", {
  interaction <- function(inference) summary(fit_growth(inference = inference))$coefficients[4, 1:3]
  expect_equal(-2 * fit_growth()$loglik, 424.546800, tolerance = 1e-8)
  expect_equal(
    unname(interaction("satterthwaite") / c(-0.350439, 0.128811, 25)), rep(1, 3), tolerance = 1e-5
  )
  expect_equal(
    unname(interaction("kenward-roger")[2:3] / c(0.138539, 25)), rep(1, 2), tolerance = 1e-5
  )
  expect_equal(
    unname(interaction("sandwich")[2:3] / c(0.117069, 21.653)), rep(1, 2), tolerance = 2e-5
  )
  expect_identical(interaction("asymptotic")[["df"]], Inf)
})

# The figures are from a dense calculation in plain R. ASReml's, in agridat's help for stroup.nin,
# are 48.7, 0.4375 and 0.6555.
test_that("one matrix gives ASReml's fit of the field trial", {
  skip_if_not_installed("nlme")
  plots <- transform(nlme::Wheat2, row = round(latitude / 4.3), col = round(longitude / 1.2))
  fit <- matnorm_lm(yield ~ variety, plots, NULL, "row", "col", "ar1", "ar1")
  expect_equal(fit$row_parameters[["variance"]], 48.7128, tolerance = 1e-6)
  expect_equal(fit$row_parameters[["rho"]], 0.437465, tolerance = 1e-6)
  expect_equal(fit$col_parameters[["rho"]], 0.655524, tolerance = 1e-6)
  expect_equal(-2 * fit$loglik, 1107.4109, tolerance = 1e-7)
  expect_refusal(update(fit, inference = "sandwich"), "one matrix")
})

test_that("fits to random designs agree with a dense calculation", {
  set.seed(11)
  cases <- list(
    list(c(2, 3, 14), 0.2, c("unstructured", "unstructured"), "REML"),
    list(c(3, 2, 12), 0, c("unstructured", "unstructured"), "ML"),
    list(c(2, 4, 12), 0.3, c("unstructured", "ar1"), "REML"),
    list(c(3, 3, 10), 0.15, c("ar1", "toeplitz"), "REML"),
    list(c(3, 4, 16), 0.6, c("diagonal", "ar1"), "ML"),
    list(c(6, 9, 1), 0.1, c("ar1", "ar1"), "REML")
  )
  for (case in cases) {
    cells <- do.call(random_trial, as.list(c(case[[1]], case[[2]])))
    formula <- if (case[[1]][3] > 1) y ~ row + g * dose + age else y ~ dose + row
    refit <- function(...) {
      quietly(fit_trial(formula, cells, case[[3]][1], case[[3]][2], method = case[[4]], ...))
    }
    fit <- refit()
    dense <- dense_regression(formula, cells, fit, case[[3]])
    spread <- dense_spread(dense)
    expect_true(fit$converged)
    expect_lt(drop(dense_score(dense) %*% spread %*% dense_score(dense)), 1e-7)
    expect_gt(min(eigen(spread)$values), 0)
    expect_equal(fit$loglik, dense$loglik)
    expect_equal(unname(coef(fit)), dense$beta)
    expect_equal(unname(vcov(fit)), dense$vcov)
    expect_equal(column_of(fit, "df"), dense_df(dense, spread), tolerance = 1e-4)
    errors <- tidy(refit(normalize = "first"), effects = "covariance")$std.error
    expect_equal(errors[errors > 0], sqrt(diag(spread)), tolerance = 1e-4)
    if (case[[4]] == "REML") {
      adjusted <- unname(vcov(refit(inference = "kenward-roger")))
      expect_equal(
        adjusted - dense$vcov, dense_kenward_roger(dense, spread) - dense$vcov, tolerance = 1e-4
      )
    }
    if (case[[1]][3] > 1) {
      robust <- refit(inference = "sandwich")
      expected <- dense_sandwich(dense)
      expect_equal(unname(vcov(robust)), expected$vcov)
      expect_equal(column_of(robust, "Std. Error"), sqrt(diag(expected$vcov)))
      expect_equal(column_of(robust, "df"), expected$df)
    }
  }
})

test_that("one response agrees with gls(), under dropout too", {
  data <- orthodont()[-c(4, 7, 8, 50, 103), ]
  data$time <- data$age / 2 - 3
  peers <- list(
    ar1 = list(correlation = nlme::corAR1(form = ~ time | Subject)),
    compound = list(correlation = nlme::corCompSymm(form = ~ 1 | Subject)),
    unstructured = list(
      correlation = nlme::corSymm(form = ~ time | Subject),
      weights = nlme::varIdent(form = ~ 1 | age)
    )
  )
  for (name in names(peers)) {
    for (method in c("REML", "ML")) {
      peer <- do.call(
        nlme::gls, c(list(distance ~ Sex * age, data, method = method), peers[[name]])
      )
      fit <- fit_growth(data = data, col_structure = name, method = method)
      expect_equal(coef(fit), coef(peer), tolerance = 1e-4)
      expect_equal(
        c(logLik(fit), AIC(fit), BIC(fit)), c(logLik(peer), AIC(peer), BIC(peer)), tolerance = 1e-7
      )
    }
  }
  peer <- nlme::gls(distance ~ Sex * age, orthodont(), nlme::corAR1(form = ~ 1 | Subject))
  whitened <- unname(residuals(fit_growth(col_structure = "ar1"), "whitened"))
  expect_equal(whitened, as.vector(residuals(peer, type = "normalized")), tolerance = 1e-5)
})

test_that("independent errors give lm()", {
  set.seed(12)
  cells <- random_trial(2, 3, 12, 0.1)
  formula <- y ~ g * poly(age, 2) + col + offset(2 * dose)
  peer <- lm(formula, cells)
  for (inference in c("satterthwaite", "kenward-roger")) {
    fit <- fit_trial(formula, cells, "identity", "identity", inference = inference)
    expect_equal(summary(fit)$coefficients[, -3], summary(peer)$coefficients)
    expect_equal(confint(fit), confint(peer))
  }
  expect_equal(c(logLik(fit)), c(logLik(peer, REML = TRUE)))
  expect_equal(fitted(fit), fitted(peer))
  expect_equal(residuals(fit), residuals(peer))
  expect_equal(model.matrix(fit), model.matrix(peer))
  expect_identical(df.residual(fit), as.double(df.residual(peer)))
  expect_equal(vcov(matnorm_lm(formula, cells)), vcov(peer))
  both <- cbind(y, dose) ~ g + age
  complete <- cells[!is.na(cells$y), ]
  expect_equal(vcov(matnorm_lm(both, complete)), vcov(lm(both, complete)))
})

test_that("every form of the same data gives the same fit", {
  set.seed(13)
  for (share in c(0, 0.15)) {
    cells <- random_trial(2, 3, 25, share)
    x <- trial_array(cells)
    wide <- transform(cells[cells$row == 1, ], y1 = y, y2 = cells$y[cells$row == 2])
    # Between-within df depend on how the design is written.
    for (inference in setdiff(names(inference_names), "between-within")) {
      settings <- list(col_structure = "ar1", inference = inference)
      long <- do.call(fit_trial, c(list(y ~ 0 + row:col + row:col:age, cells), settings))
      whole <- do.call(matnorm_lm, c(list(x ~ age, trial_subjects(cells)), settings))
      several <- do.call(
        matnorm_lm, c(list(cbind(y1, y2) ~ 0 + col + col:age, wide, "id", col = "col"), settings)
      )
      expected <- unname(summary(long)$coefficients)
      expect_equal(unname(summary(whole)$coefficients), expected, tolerance = 1e-6)
      expect_equal(
        unname(summary(several)$coefficients)[c(rbind(1:6, 7:12)), ], expected, tolerance = 1e-6
      )
      expect_equal(unname(vcov(whole)), unname(vcov(long)), tolerance = 1e-6)
      test <- function(fit, ...) unlist(quietly(anova(fit, ...)), use.names = FALSE)
      expect_equal(test(whole), test(long, L = diag(12)[7:12, ]), tolerance = 1e-6)
      expect_equal(
        test(whole, L = diag(12)[c(2, 9), ]), test(long, L = diag(12)[c(2, 9), ]), tolerance = 1e-6
      )
    }
    expect_equal(c(whole$loglik, several$loglik), rep(long$loglik, 2))
    expect_equal(
      tidy(whole, effects = "covariance"), tidy(long, effects = "covariance"), tolerance = 1e-6
    )
    expect_equal(as.vector(whole$B_hat), unname(coef(long)), tolerance = 1e-6)
    expect_identical(names(coef(whole))[8], "2:1:age")
    expect_identical(names(coef(several))[7], "y2:col1")
  }
})

test_that("an intercept alone is flipflop()", {
  set.seed(14)
  for (share in c(0, 0.1)) {
    x <- with_missing(random_sample(3, 4, 30), share)
    fit <- matnorm_lm(x ~ 1, method = "ML")
    expected <- flipflop(x)
    expect_equal(
      fit[c("Psi_hat", "Sigma_hat", "loglik", "n_parameters")],
      unclass(expected)[c("Psi_hat", "Sigma_hat", "loglik", "n_parameters")], tolerance = 1e-6
    )
    expect_equal(fit$B_hat[, , 1], expected$M_hat, tolerance = 1e-6)
  }
})

test_that("units and origins change nothing, however extreme", {
  set.seed(15)
  cells <- random_trial(3, 3, 30, 0.1)
  fit <- fit_trial(y ~ row * (g + age), cells, inference = "kenward-roger")
  units <- c(1e5, 1, 1e-5)
  moved <- transform(cells, y = y * units[row])
  other <- fit_trial(y ~ row * (g + age), moved, inference = "kenward-roger")
  expect_true(other$converged)
  expect_equal(fitted(other) / units[cells$row[!is.na(cells$y)]], fitted(fit), tolerance = 1e-4)
  expect_equal(other$Sigma_hat, fit$Sigma_hat, tolerance = 1e-4)
  expect_equal(
    summary(other)$coefficients["age", 3:4], summary(fit)$coefficients["age", 3:4], tolerance = 1e-4
  )
  expect_refusal(fit_trial(y ~ row * (g + I(2e5 + age)), moved), "lose its digits")
  shifted <- fit_trial(y ~ row * (g + age), transform(cells, age = 2e5 + age))
  expect_equal(shifted$loglik, fit$loglik)
})

test_that("staggered visits and a crossover reach the maximum", {
  set.seed(16)
  cells <- random_trial(1, 6, 60)
  cells$y <- as.vector(rmatnorm(60, 0, diag(1), ar1(6, 0.85))) + cells$age
  staggered <- cells[as.integer(cells$col) %% 2 == cells$id %% 2 | cells$id == 1, ]
  fit <- quietly(fit_trial(y ~ age, staggered, col_structure = "ar1"))
  dense <- dense_regression(y ~ age, staggered, fit, c("diagonal", "ar1"))
  profile <- vapply(seq(-0.95, 0.95, 0.05), function(rho) {
    stats::optimize(
      function(v) dense$at(c(v, rho))$loglik, c(0.1, 5), maximum = TRUE, tol = 0.01
    )$objective
  }, 0)
  expect_gte(fit$loglik, max(profile))

  cells <- random_trial(3, 3, 45)
  cells$y <- as.vector(crossover(45))
  fit <- quietly(fit_trial(y ~ row + col, cells, "ar1", "ar1"))
  dense <- dense_regression(
    y ~ row + col, cells, list(method = "REML", Psi_hat = ar1(3, 0.8), Sigma_hat = ar1(3, 0.8)),
    c("ar1", "ar1")
  )
  expect_true(fit$converged)
  expect_gte(fit$loglik, dense$loglik)
})

test_that("visits that are never seen together leave the coefficients whole", {
  set.seed(17)
  cells <- random_trial(1, 3, 40)
  cells <- cells[cells$col != c(1, 3)[cells$id %% 2 + 1], ]
  expect_warning(
    fit <- suppressMessages(fit_trial(y ~ col + age, cells)), "never observed together"
  )
  expect_true(is.na(fit$Sigma_hat[1, 3]))
  expect_true(all(column_of(fit, "df") > 10))
})

test_that("a fit is the same on any kernel and thread count, and survives saving", {
  set.seed(18)
  cells <- random_trial(4, 5, 300, 0.1)
  run <- function(threads) {
    fit_trial(
      y ~ row * col + dose, cells, inference = "kenward-roger", control = list(threads = threads)
    )
  }
  fit <- run(1)
  expect_identical(summary(run(2))$coefficients, summary(fit)$coefficients)
  withr::with_options(list(matstein.kernel = "portable"), expect_equal(vcov(run(2)), vcov(fit)))
  expect_identical(
    summary(unserialize(serialize(fit, NULL)))$coefficients, summary(fit)$coefficients
  )
  fit$format_version <- 99
  expect_refusal(summary(fit), "saved in format 99")
})

test_that("the heterogeneous and timed structures agree with gls()", {
  data <- orthodont()[-c(4, 7, 8, 50, 103), ]
  times <- c(`8` = 0, `10` = 0.7, `12` = 2.5, `14` = 3)
  data[c("time", "step")] <- list(times[as.character(data$age)], data$age / 2)
  spread <- nlme::varIdent(form = ~ 1 | age)
  cases <- list(
    list(cov_ar1(times), nlme::corCAR1(form = ~ time | Subject), NULL),
    list(cov_ar1(heterogeneous = TRUE), nlme::corAR1(form = ~ step | Subject), spread),
    list(cov_compound(heterogeneous = TRUE), nlme::corCompSymm(form = ~ 1 | Subject), spread)
  )
  for (case in cases) {
    peer <- nlme::gls(distance ~ Sex * age, data, case[[2]], case[[3]])
    fit <- fit_growth(data = data, col_structure = case[[1]])
    expect_equal(logLik(fit), logLik(peer), tolerance = 1e-7, ignore_attr = TRUE)
    expect_equal(vcov(fit), vcov(peer), tolerance = 1e-4)
  }
})

test_that("a structure that fills its space gives the unstructured tests", {
  set.seed(19)
  cells <- random_trial(2, 3, 20, 0.15)
  tests <- function(...) {
    summary(fit_trial(y ~ g * col, cells, ..., inference = "kenward-roger"))$coefficients
  }
  expect_equal(
    tests(cov_toeplitz(heterogeneous = TRUE), cov_antedependence(2)), tests(), tolerance = 1e-6
  )
})

test_that("three modes give the same tests however they are folded", {
  set.seed(20)
  subjects <- data.frame(age = rnorm(20))
  for (share in c(0, 0.1)) {
    x <- with_missing(random_sample(2, 6, 20), share)
    fit <- matnorm_lm(x ~ age, subjects, col_structure = cov_kronecker(c(2, 3)))
    folded <- matnorm_lm(
      array(x, c(4, 3, 20)) ~ age, subjects, row_structure = cov_kronecker(c(2, 2))
    )
    expect_equal(
      unname(summary(folded)$coefficients), unname(summary(fit)$coefficients), tolerance = 1e-5
    )
    expect_equal(Reduce(kronecker, rev(fit$col_factors)), fit$Sigma_hat, ignore_attr = TRUE)
  }
})

test_that("a correlation on the edge of its range counts as known", {
  set.seed(21)
  cells <- random_trial(1, 4, 20)
  cells$y <- as.vector(rmatnorm(20, 0, diag(1), ar1(4, -0.6)))
  expect_message(
    fit <- fit_trial(y ~ age, cells, col_structure = cov_ar1(c(0, 1.1, 2.5, 4))), "is 0"
  )
  expect_true(fit$converged)
  expect_equal(summary(fit)$coefficients[, -3], summary(lm(y ~ age, cells))$coefficients)
})
