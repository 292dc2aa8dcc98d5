# `printed` is text, so that each value keeps its digits.
expect_printed <- function(found, printed) {
  digits <- nchar(sub("^[^.]*[.]?", "", printed))
  testthat::expect_lte(max(abs(unlist(found) - as.double(printed)) * 10^digits), 0.51)
}

# SAS/STAT User's Guide, The MIXED Procedure, the example "Repeated Measures": Potthoff and Roy's
# growth data, which are nlme::Orthodont, by ML.
test_that("the growth data give what PROC MIXED prints", {
  criteria <- function(fit) {
    c(deviance(fit), glance(fit, convention = "SAS")[c("AIC", "AICC", "BIC")])
  }
  fit <- matnorm_lm(
    distance ~ Sex * age, orthodont(),
    id = "Subject", col = "age", method = "ML", inference = "between-within"
  )
  expect_printed(criteria(fit), c("419.477048", "447.5", "452.0", "465.6"))
  expect_printed(coef(fit), c("15.8423", "1.5831", "0.8268", "-0.3504"))
  expect_printed(column_of(fit, "Std. Error"), c("0.9356", "1.4658", "0.07911", "0.1239"))
  expect_printed(VarCorr(fit)$residual[, 1], c("5.1192", "2.4409", "3.6105", "2.5222"))
  expect_printed(anova(fit)$`F value`, c("1.17", "110.54", "7.99"))
  serial <- update(fit, col_structure = "ar1")
  expect_printed(criteria(serial), c("440.7", "452.7", "453.5", "460.5"))
  expect_equal(anova(serial)$DenDF, c(25, 79, 79))
})

test_that("SAS's criteria count neither coefficients under REML nor a variance of zero", {
  fit <- fit_growth()
  penalties <- function(fit, ...) unlist(glance(fit, ...)[c("AIC", "AICC", "BIC")]) - deviance(fit)
  expect_equal(unname(penalties(fit, convention = "SAS")), 10 * c(2, 2 * 104 / 93, log(27)))
  expect_equal(unname(penalties(fit)), 14 * c(2, 2 * 104 / 89, log(104)))
  expect_equal(glance(fit)$BIC, BIC(fit))
  data <- transform(orthodont(), distance = distance - ave(distance, Subject))
  flat <- suppressMessages(matnorm_lm(distance ~ age + (1 | Subject), data))
  expect_equal(penalties(flat, convention = "SAS")[-2], c(AIC = 2, BIC = log(27)))
  expect_error(glance(fit, convention = "sas"), "`convention` must be")
})

test_that("the empirical and jackknife sandwiches follow their definitions", {
  set.seed(1)
  cells <- random_trial(2, 3, 16, 0.1)
  for (inference in c("empirical", "jackknife")) {
    fit <- fit_trial(y ~ g + age + dose, cells, inference = inference)
    dense <- dense_regression(y ~ g + age + dose, cells, fit)
    expected <- dense_sandwich(dense, power = if (inference == "jackknife") 1 else 0)
    expect_equal(vcov(fit), expected$vcov, tolerance = 1e-6, ignore_attr = TRUE)
    expect_equal(column_of(fit, "df"), expected$df, tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_equal(vcov(fit), crossprod(dfbeta(fit, refit = FALSE)))
})

test_that("an array has the errors and tests of its table", {
  set.seed(1)
  cells <- random_trial(1, 3, 20)
  wide <- cbind(trial_subjects(cells), y = t(matrix(cells$y, 3)))
  x <- array(cells$y, c(1, 3, 20))
  for (inference in c("empirical", "jackknife", "between-within")) {
    whole <- matnorm_lm(x ~ g + age, wide, inference = inference)
    table <- matnorm_lm(cbind(y.1, y.2, y.3) ~ g + age, wide, inference = inference)
    expect_equal(anova(whole), anova(table), tolerance = 1e-6)
    expect_equal(tidy(whole)[4:6, -1], tidy(table)[c(2, 5, 8), -1], ignore_attr = TRUE)
  }
})

test_that("between-within df are those of a split plot, for each response", {
  data <- dropout_trial()
  data$b[data$id == 5] <- NA
  fit <- fit_dropout(cbind(a, b) ~ base + arm * visit, data, inference = "between-within")
  # 90 values of 36 subjects, with 3 columns between them and 4 within. `b` lacks one subject.
  expect_equal(column_of(fit, "df"), c(50, 33, 33, rep(50, 4), 48, 32, 32, rep(48, 4)))
  expect_equal(anova(fit, by = "response")$DenDF, c(33, 33, 50, 50, 32, 32, 48, 48))
  expect_equal(anova(fit, L = c(`a:armdrug` = 1, `a:armdrug:visit3` = 1))$DenDF, 33)
  expect_equal(vcov(fit), vcov(fit_dropout(cbind(a, b) ~ base + arm * visit, data)))
  data$site <- data$id %% 5
  for (inference in c("empirical", "jackknife", "between-within")) {
    expect_error(
      fit_dropout(a ~ arm + (1 | site), data, inference = inference), "needs independent subjects"
    )
  }
})
