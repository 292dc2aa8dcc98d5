test_that("a fit comes apart as lm()'s does", {
  data <- orthodont()
  fit <- matnorm_lm(distance ~ . - Subject, data, id = "Subject", col = "age")
  peer <- lm(distance ~ . - Subject, data)
  expect_equal(formula(fit), formula(peer))
  expect_equal(terms(fit), terms(peer))
  expect_equal(model.frame(fit), model.frame(peer))
  expect_named(coef(update(fit, . ~ . - Sex)), c("(Intercept)", "age"))
  expect_identical(rownames(confint(fit, 2:3)), c("age", "SexFemale"))
  expect_refusal(confint(fit, "sex"), "which the fit lacks")
  expect_refusal(logLik(fit, REML = FALSE), "other method")
})

test_that("tidy() and glance() repeat the summary", {
  fit <- fit_growth(inference = "kenward-roger")
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_equal(as.matrix(table[c(2, 3, 5, 4, 6)]), summary(fit)$coefficients, ignore_attr = TRUE)
  expect_equal(as.matrix(table[7:8]), confint(fit, level = 0.9), ignore_attr = TRUE)
  expect_equal(tidy(fit, exponentiate = TRUE)$estimate, exp(table$estimate))
  # The deviance is from mmrm 0.3.18.
  expect_equal(
    unlist(glance(fit)[c("nobs", "n", "AIC")]), c(nobs = 108, n = 27, AIC = 424.5468 + 28)
  )
})

test_that("the summary doubts the model's errors only where they are wrong", {
  set.seed(1)
  subjects <- data.frame(g = rep(0:1, c(270, 30)))
  x <- random_sample(2, 2, 300)
  expect_length(summary(matnorm_lm(x ~ g, subjects))$doubted, 0)
  x[, , 271:300] <- 3 * x[, , 271:300]
  doubted <- summary(matnorm_lm(x ~ g, subjects))$doubted
  expect_named(doubted, c("1:1:g", "2:1:g", "1:2:g", "2:2:g"))
  x[1] <- NA
  found <- summary(matnorm_lm(x ~ g, subjects))
  expect_equal(found$doubted, doubted, tolerance = 0.01)
  expect_output(print(found, most = 3), "5 more coefficients.*sandwich gives larger errors")
})

test_that("a long printout shows each term", {
  set.seed(5)
  x <- random_sample(12, 10, 30)
  fit <- matnorm_lm(x ~ g + age, data.frame(g = gl(2, 15), age = rnorm(30)))
  count_terms <- function(...) {
    words <- unlist(strsplit(capture.output(print(...)), " "))
    vapply(c(":(Intercept)", ":g2", ":age"), function(term) sum(endsWith(words, term)), 0)
  }
  expect_equal(count_terms(summary(fit)), rep(10, 3), ignore_attr = TRUE)
  expect_equal(count_terms(fit), rep(10, 3), ignore_attr = TRUE)
  expect_equal(count_terms(summary(fit), most = 4), c(2, 1, 1), ignore_attr = TRUE)
  expect_equal(count_terms(summary(fit), most = 1000), rep(120, 3), ignore_attr = TRUE)
  several <- fit_growth(cbind(distance, noise = sin(seq_along(age))) ~ Sex + age)
  expect_identical(summary(several)$assign, c(0:2, 0:2))
})

test_that("draws have the fit's mean and covariance, and its missing cells", {
  set.seed(2)
  cells <- random_trial(2, 2, 12, 0.1)
  fit <- fit_trial(y ~ g + dose, cells)
  draws <- simulate(fit, 1500, seed = 1)
  expect_identical(row.names(draws), names(fitted(fit)))
  expect_equal(rowMeans(draws), fitted(fit), tolerance = 0.1)
  first <- cells[row.names(draws), ][1:3, ]
  expected <- fit$Psi_hat[first$row, first$row] * fit$Sigma_hat[first$col, first$col] *
    outer(first$id, first$id, "==")
  expect_equal(cov(t(draws[1:3, ])), expected, tolerance = 0.15, ignore_attr = TRUE)
  x <- trial_array(cells)
  expect_identical(is.na(simulate(matnorm_lm(x ~ 1))$sim_1), is.na(x))
})

test_that("the plots draw correlations and residuals", {
  withr::local_pdf(NULL)
  set.seed(3)
  fit <- fit_trial(y ~ g, random_trial(2, 3, 20, 0.1))
  expect_equal(plot(fit)$cols, cov2cor(fit$Sigma_hat))
  expect_equal(plot(fit, "residuals")$residual, unname(residuals(fit, "pearson")))
  expect_equal(plot(fit, "qq")$residual, sort(unname(residuals(fit, "whitened"))))
  expect_equal(sum(residuals(fit, "whitened")^2), fit$df.residual)
  expect_identical(plot(fit_growth(), "history", cex = 0.5), fit_growth()$history)
})

test_that("the tests of fit look at a regression's errors", {
  set.seed(4)
  for (share in c(0, 0.1)) {
    cells <- random_trial(2, 3, 60, share)
    cells$y <- cells$y + 8 * (cells$g == "b") * (cells$row == 1) * (cells$col == 1)
    x <- trial_array(cells)
    fit <- matnorm_lm(x ~ g + age, trial_subjects(cells))
    expect_identical(separability_test(x, 19)$p.value, 0.05)
    expect_gt(separability_test(fit, 19)$p.value, 0.05)
    expect_identical(matnorm_test(fit, 19)$exact, share == 0)
  }
  cells$y <- cells$y * rep(rexp(60)^2, each = 6)
  expect_identical(matnorm_test(fit_trial(y ~ g, cells), 19)$p.value, 0.05)
})

test_that("drop1(), step(), deviance() and sigma() agree with lm() under independence", {
  data <- transform(orthodont(), noise = sin(seq_along(age)))
  formula <- distance ~ Sex + age + noise
  fit <- matnorm_lm(formula, data, "Subject", NULL, "age", "identity", "identity", "ML")
  plain <- lm(formula, data)
  expect_equal(deviance(fit), -2 * as.vector(logLik(plain)))
  expect_equal(diff(drop1(fit)$AIC), diff(drop1(plain)$AIC))
  expect_equal(coef(step(fit, trace = 0)), coef(step(plain, trace = 0)))
  expect_equal(sigma(update(fit, method = "REML")), sigma(plain))
  expect_refusal(drop1(fit_growth()), "REML likelihoods")
  expect_refusal(sigma(fit_growth()), "different variances")
  expect_refusal(model.frame(fit, data = data[1:3, ]), "lines that were fitted")
})
