test_that("each kind of covariance gives the dense likelihood at its own estimate", {
  set.seed(1)
  for (case in sum_cases()) {
    fit <- refit_case(case)
    whole <- fitted_covariance(fit, case$data)
    dense <- designs$dense_likelihood(whole, case$X, case$y, fit$method)
    expect_equal(fit$loglik, dense$loglik)
    expect_equal(unname(coef(fit)), dense$coefficients)
    expect_equal(unname(vcov(fit)), dense$vcov)
    expect_gt(fit$loglik, designs$best_dense(case, 1) - 1e-6)
    shared <- sum(vapply(case$terms, function(term) length(term$factors) - 1, 0))
    own_times <- (case$model$residual == "own") * (1 + case$model$is_grouped)
    expect_equal(fit$n_parameters - fit$rank, length(case$truth) - shared + own_times)
  }
})

test_that("no random model ends below a general optimiser", {
  # Among them are some whose first starts all miss the highest maximum.
  for (seed in c(1:8, 86, 256, 387)) {
    set.seed(seed)
    case <- designs$random_case()
    fit <- designs$fit_case(case)
    expect_true(fit$converged)
    expect_gt(fit$loglik, designs$best_dense(case, if (seed > 8) 4 else 1) - 1e-4)
  }
})

test_that("df, Kenward-Roger and the sandwich agree with dense formulas under a sum", {
  set.seed(2)
  case <- sum_case(subjects = 24)
  data <- transform(case$data, y = y1 + rnorm(24)[id] + rnorm(length(id)))
  fit <- function(...) {
    matnorm_lm(
      y ~ arm + x + (1 | id), data, "id", col = "visit", col_structure = cov_ar1("day"),
      weights = w, ...
    )
  }
  table <- tidy(fit(), effects = "covariance")
  X <- model.matrix(~ arm + x, data)
  covariance <- function(theta) {
    serial <- theta[2] * (theta[3]^(1 / 30))^abs(outer(data$day, data$day, "-"))
    outer(data$id, data$id, "==") * (theta[1] + serial * tcrossprod(1 / sqrt(data$w)))
  }
  at <- function(theta) designs$dense_likelihood(covariance(theta), X, data$y, "REML")
  theta <- table$estimate^c(1, 1, 30)
  dense <- c(at(theta), list(theta = theta, at = at, covariance = covariance, X = X, cells = data))
  spread <- dense_spread(dense)
  chain <- c(1, 1, table$estimate[3] / theta[3] / 30)
  expect_equal(table$std.error, sqrt(diag(spread)) * chain, tolerance = 1e-4)
  expect_equal(column_of(fit(), "df"), unname(dense_df(dense, spread)), tolerance = 1e-4)
  expect_equal(
    unname(vcov(fit(inference = "kenward-roger"))), dense_kenward_roger(dense, spread),
    tolerance = 1e-5
  )
  robust <- fit(inference = "sandwich")
  expect_equal(unname(vcov(robust)), unname(dense_sandwich(dense)$vcov))
  expect_equal(column_of(robust, "df"), unname(dense_sandwich(dense)$df))
})

test_that("random slopes, nested terms and own times have their reference values", {
  # From lme4 with lmerTest, and from nlme.
  fit <- fit_slopes()
  expect_equal(fit$loglik, -216.290833, tolerance = 1e-7)
  expect_equal(
    unname(summary(fit)$coefficients[4, 1:3]), c(-0.304830, 0.134706, 25), tolerance = 1e-4
  )
  oats <- matnorm_lm(
    yield ~ Variety + nitro + (1 | Block / Variety), nlme::Oats[-c(3, 17, 40, 41, 66), ]
  )
  expect_equal(oats$loglik, -267.131941, tolerance = 1e-8)
  expect_equal(unname(unlist(VarCorr(oats))), c(129.82, 193.86, 151.15), tolerance = 1e-4)
  expect_equal(
    unname(summary(oats)$coefficients[4, 1:3]), c(67.38606, 6.842557, 48.244), tolerance = 1e-4
  )
  pbc <- matnorm_lm(
    log(bili) ~ trt * year + (year | id), pbc_visits(Inf), "id", col = "year",
    col_structure = cov_ar1("year")
  )
  expect_equal(pbc$loglik, -1523.685506, tolerance = 1e-9)
  expect_equal(VarCorr(pbc)$residual, c(variance = 0.15097, rho = 0.17199), tolerance = 1e-4)
  expect_null(pbc$Sigma_hat)
})

test_that("PBC has the likelihoods of dense prototypes under each covariance", {
  pbc <- pbc_visits()
  fit <- function(...) {
    quietly(
      matnorm_lm(log(cbind(bili, albumin, ast)) ~ trt * visit + age, pbc, "id", col = "visit", ...)
    )
  }
  fits <- list(
    fit(), fit(random = random_effect(~ 1 | id)), fit(nugget = TRUE), fit(separable = FALSE),
    fit(random = random_effect(~ 0 + visit | id, list("unstructured", "unstructured")))
  )
  field <- function(name) vapply(fits, `[[`, 0, name)
  # A term beside an unstructured Sigma can trade a part with it, and a second product two.
  expect_equal(field("n_parameters") - field("rank"), c(20, 25, 23, 120, 38))
  expect_equal(
    field("loglik")[1:4], c(-920.4926, -770.9211, -722.3657, -636.3374), tolerance = 1e-7
  )
  expect_gt(field("loglik")[5], -689.0706)
  changes <- vapply(fits[1:4], function(fit) coef(fit)[["bili:visit5"]], 0)
  expect_equal(changes, c(0.4027, 0.4124, 0.5022, 0.5172), tolerance = 2e-4)
})

test_that("groups and weights agree with gls()", {
  data <- transform(orthodont(), w = 1 + sin(seq_along(age))^2)[-c(4, 7, 50), ]
  peer <- nlme::gls(
    distance ~ Sex * age, data, nlme::corCompSymm(form = ~ 1 | Subject), nlme::varFixed(~ I(1 / w))
  )
  fit <- fit_growth(data = data, col_structure = "compound", weights = w)
  expect_equal(c(logLik(fit), AIC(fit)), c(logLik(peer), AIC(peer)))
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-4)
  expect_equal(weights(fit), data$w)
  data$w[1] <- 0
  expect_equal(
    coef(fit_growth(data = data, weights = w)), coef(fit_growth(data = data[-1, ], weights = w))
  )
  # Groups with their own means and covariances are separate fits. The girls lack a visit.
  data <- data[data$Sex == "Male" | data$age < 14, ]
  for (structure in list(
    "unstructured", "toeplitz", cov_ar1(heterogeneous = TRUE), cov_ar1("age")
  )) {
    both <- quietly(
      fit_growth(distance ~ 0 + Sex / age, data, col_structure = structure, group = "Sex")
    )
    each <- lapply(
      split(data, data$Sex),
      function(own) fit_growth(distance ~ age, own, col_structure = structure)
    )
    expect_equal(both$loglik, each$Male$loglik + each$Female$loglik)
    expect_equal(both$n_parameters, each$Male$n_parameters + each$Female$n_parameters)
    expect_equal(VarCorr(both)$residual$Male, VarCorr(each$Male)$residual, tolerance = 1e-6)
  }
})

test_that("nothing depends on the unit or the origin of time", {
  set.seed(1)
  data <- expand.grid(visit = 1:4, id = 1:100)
  data$day <- 90 * data$visit + sample(-1:1, 400, replace = TRUE)
  data <- transform(data, y = rep(rnorm(100), each = 4) + rnorm(400), arm = id %% 2)
  peer <- nlme::gls(y ~ arm, data, nlme::corCAR1(form = ~ I(day / 365) | id))
  tests <- list()
  for (unit in c(1, 365, 1e6)) {
    data$time <- data$day / unit
    for (times in list("time", sort(unique(data$time)))) {
      fit <- quietly(matnorm_lm(y ~ arm, data, "id", col = "day", col_structure = cov_ar1(times)))
      expect_equal(fit$loglik, c(logLik(peer)))
      tests <- c(tests, list(summary(fit)$coefficients))
    }
  }
  expect_equal(tests, rep(tests[1], 6), tolerance = 1e-6)
  slopes <- summary(fit_slopes())$coefficients
  for (moved in list(1e4 + orthodont()$age, 1e-7 * orthodont()$age)) {
    fit <- fit_slopes(distance ~ Sex * age + (moved | Subject), cbind(orthodont(), moved))
    expect_equal(summary(fit)$coefficients, slopes, tolerance = 1e-5)
  }
  expect_equal(
    VarCorr(fit)$Subject[2, 2] * 1e-14, VarCorr(fit_slopes())$Subject[2, 2], tolerance = 1e-6
  )
  data$date <- as.Date("2020-01-01") + data$day
  dated <- matnorm_lm(y ~ arm, data, "id", col_structure = cov_ar1("date"))
  expect_equal(summary(dated)$coefficients, tests[[1]], tolerance = 1e-6)
})

test_that("nearly collinear responses are fitted", {
  set.seed(4)
  data <- sum_case(responses = 2)$data
  fit <- function(formula) matnorm_lm(formula, data, "id", col = "visit")
  near <- fit(cbind(y1, y = y1 + 1e-3 * y2) ~ arm + x)
  expect_true(near$converged)
  expect_equal(
    summary(near)$coefficients[1:3, ], summary(fit(cbind(y1, y2) ~ arm + x))$coefficients[1:3, ],
    tolerance = 1e-4
  )
})

test_that("a tiny residual beside a random intercept keeps the exact df of a split plot", {
  set.seed(1)
  data <- transform(expand.grid(visit = 1:4, id = 1:30), arm = id %% 2)
  data$y <- rnorm(30)[data$id] + 1e-4 * rnorm(120)
  fit <- matnorm_lm(y ~ arm + visit + (1 | id), data)
  expect_equal(column_of(fit, "df")[2:3], c(28, 89), tolerance = 1e-6)
})

test_that("visits may be the rows as well as the columns", {
  set.seed(5)
  case <- sum_case(responses = 2, residual = "own", extra = "nugget")
  turned <- refit_case(
    case,
    row = "visit", row_structure = cov_ar1("day"), col = NULL, col_structure = NULL
  )
  expect_equal(
    summary(turned)$coefficients, summary(refit_case(case))$coefficients, tolerance = 1e-6
  )
})
