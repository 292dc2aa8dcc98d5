# Twelve complete subjects, so the arms are compared by a t test of their means, on 10 df.
split_plot <- function() {
  set.seed(1)
  data <- expand.grid(visit = factor(1:4), id = 1:12)
  data$arm <- factor(ifelse(data$id <= 6, "A", "B"))
  data$y <- rep(rnorm(12), each = 4) + rnorm(48) + (data$arm == "B")
  data
}

fit_split <- function(formula = y ~ arm + visit, col_structure = "compound", ...) {
  matnorm_lm(formula, split_plot(), id = "id", col = "visit", col_structure = col_structure, ...)
}

arm_p_value <- function() {
  t.test(y ~ arm, aggregate(y ~ id + arm, split_plot(), mean), var.equal = TRUE)$p.value
}

# These packages are too heavy for Suggests, so their tests run only where they are installed.
peer <- function(package, name) {
  skip_if_not_installed(package)
  getExportedValue(package, name)
}

test_that("the df for other packages count subjects, unless the cells are independent", {
  fit <- fit_split()
  expect_equal(c(df.residual(fit), glance(fit)$df.residual, fit$df.residual), c(10, 10, 43))
  expect_equal(df.residual(fit_split(y ~ arm * visit)), 10)
  expect_equal(df.residual(fit_split(y ~ visit)), 11)
  expect_equal(df.residual(fit_split(y ~ arm + visit + I(arm == "A"))), 10)
  expect_lte(df.residual(fit_split(inference = "sandwich")), 10)
  expect_equal(df.residual(fit_split(col_structure = "identity")), 43)
  expect_equal(df.residual(fit_split(inference = "asymptotic")), Inf)
  x <- random_sample(1, 3, 12)
  expect_equal(df.residual(matnorm_lm(x ~ gl(2, 6))), 10)
})

test_that("mice pools with the subjects' df", {
  fit <- fit_split()
  expect_equal(peer("mice", "pool")(list(fit, fit))$pooled$dfcom, rep(10, 5))
})

test_that("lmtest gives the t test of the subjects' means", {
  fit <- fit_split()
  expect_equal(peer("lmtest", "coeftest")(fit)["armB", 4], arm_p_value(), tolerance = 1e-6)
  expect_equal(peer("lmtest", "coefci")(fit)[2, ], confint(fit)[2, ], tolerance = 1e-6)
  wald <- peer("lmtest", "waldtest")(fit, fit_split(y ~ visit))
  expect_equal(wald$`Pr(>F)`[2], arm_p_value(), tolerance = 1e-6)
  lrtest <- peer("lmtest", "lrtest")
  expect_refusal(lrtest(fit, fit_split(y ~ visit)), "REML likelihoods")
  expect_refusal(lrtest(fit), "REML likelihoods")
  expect_refusal(lrtest(fit_split(method = "ML"), fit), "REML likelihoods")
  free <- fit_split(col_structure = "unstructured")
  expect_equal(lrtest(fit, free)$Chisq, anova(fit, free, method = "chisq")$Chisq)
})

test_that("multcomp gives it too", {
  found <- summary(peer("multcomp", "glht")(fit_split(), "armB = 0"))
  expect_equal(c(found$test$pvalues), arm_p_value(), tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(peer("multcomp", "glht")(fit_split(), "armB = 0", df = 7)$df, 7)
})

test_that("car's linear hypotheses are Hotelling's test", {
  hypothesis <- peer("car", "linearHypothesis")
  expect_equal(hypothesis(fit_split(), "armB")$`Pr(>F)`[2], arm_p_value(), tolerance = 1e-6)
  values <- t(matrix(split_plot()$y, 4))
  exact <- anova(lm(values - rep(1:4, each = 12) ~ 1))$`Pr(>F)`[1]
  fit <- fit_split(y ~ 0 + visit, "unstructured")
  expect_equal(log(hypothesis(fit, diag(4), 1:4)$`Pr(>F)`[2]), log(exact), tolerance = 1e-6)
  expect_equal(
    hypothesis(fit, paste0("visit", 1:4, " = ", 1:4))$F, hypothesis(fit, diag(4), 1:4, "F")$F
  )
})

test_that("a fit without tests gives none to other packages", {
  fit <- fit_split()
  fit$uncertainty$slopes <- NULL
  expect_identical(df.residual(fit), NA_real_)
  expect_refusal(peer("lmtest", "coeftest")(fit), "no degrees of freedom")
  expect_refusal(peer("lmtest", "coefci")(fit), "no degrees of freedom")
  expect_refusal(peer("multcomp", "glht")(fit, "armB = 0"), "no degrees of freedom")
  expect_refusal(peer("car", "linearHypothesis")(fit, "armB"), "no degrees of freedom")
})

test_that("other packages' sandwiches are refused", {
  fit <- fit_split()
  id <- split_plot()$id
  expect_refusal(vcovCR.matnorm_lm(fit, cluster = id, type = "CR2"), "CR2 by subject")
  expect_refusal(peer("sandwich", "vcovCL")(fit, id), "inference = \"sandwich\"")
  expect_refusal(peer("sandwich", "vcovBS")(fit, id), "inference = \"sandwich\"")
  expect_refusal(peer("sandwich", "sandwich")(fit), "inference = \"sandwich\"")
  expect_refusal(peer("clubSandwich", "coef_test")(fit, "CR2", cluster = id), "CR2 by subject")
})

test_that("parameters gives the fit's own tests", {
  fit <- fit_split()
  table <- peer("parameters", "model_parameters")(fit, ci = 0.9)
  expect_equal(c(table$df_error[2], table$p[2]), c(10, arm_p_value()), tolerance = 1e-6)
  expect_equal(table$CI_high, unname(confint(fit, level = 0.9)[, 2]))
  expect_output(print(table), "armB")
  expect_error(peer("parameters", "model_parameters")(fit, bootstrap = TRUE), "`bootstrap`")
})

test_that("marginaleffects gives the fit's errors, for each response", {
  skip_if_not(exists("%||%", globalenv()), "marginaleffects needs the `%||%` of R 4.4")
  compare <- peer("marginaleffects", "avg_comparisons")
  found <- compare(fit_split(), variables = "arm")
  expect_equal(2 * pt(-abs(found$statistic), 10), arm_p_value(), tolerance = 1e-5)
  both <- matnorm_lm(cbind(a, b) ~ arm + (1 | id), dropout_trial(), inference = "sandwich")
  expected <- summary(both)$coefficients[c("a:armdrug", "b:armdrug"), 1:2]
  found <- compare(both)
  expect_equal(cbind(found$estimate, found$std.error), unname(expected), tolerance = 1e-5)
})
