test_that("terms are written as in lme4", {
  data <- transform(orthodont(), late = age > 11)
  names_of <- function(formula) names(VarCorr(quietly(fit_slopes(formula, data))))
  expect_identical(
    names_of(distance ~ (1 | Subject / late)), c("late:Subject", "Subject", "residual")
  )
  expect_identical(names_of(distance ~ (1 | Subject:late) - 1 + age), c("Subject:late", "residual"))
  apart <- fit_slopes(distance ~ Sex * age + (age || Subject))
  peer <- nlme::lme(distance ~ Sex * age, data, list(Subject = nlme::pdDiag(~age)))
  expect_equal(c(logLik(apart), AIC(apart)), c(logLik(peer), AIC(peer)), tolerance = 1e-7)
  expect_equal(
    ranef(apart)$Subject, as.data.frame(ranef(peer))[rownames(ranef(apart)$Subject), ],
    tolerance = 1e-3, ignore_attr = TRUE
  )
  given <- fit_slopes(distance ~ Sex * age, random = random_effect(~ age | Subject, "diagonal"))
  expect_equal(summary(given)$coefficients, summary(apart)$coefficients, tolerance = 1e-6)
  expect_equal(fit_slopes(id = "Subject")$loglik, fit_slopes()$loglik)
  expect_output(print(random_effect(~ 1 | id, list("ar1", "compound"))), "AR\\(1\\) by compound")
})

test_that("update() and step() keep the random terms", {
  fit <- matnorm_lm(distance ~ Sex * age + (1 | Subject), nlme::Orthodont, method = "ML")
  expect_equal(
    formula(update(fit, . ~ . - Sex:age)), distance ~ Sex + age + (1 | Subject), ignore_attr = TRUE
  )
  expect_named(VarCorr(step(fit, k = 20, trace = 0)), c("Subject", "residual"))
  peer <- nlme::lme(distance ~ Sex + age, nlme::Orthodont, ~ 1 | Subject, method = "ML")
  expect_equal(drop1(fit)$AIC[2], AIC(peer))
})

test_that("a list of structures is their product, with the responses first", {
  set.seed(1)
  data <- sum_case(responses = 2, extra = "product", subjects = 60, pattern = "complete")$data
  data <- transform(data, visit = factor(visit), eye = gl(2, 1), day = gl(2, 2))
  fit <- function(formula, random) quietly(matnorm_lm(formula, data, random = random))
  two <- fit(cbind(y1, y2) ~ x, random_effect(~ 0 + visit | id, list("unstructured", "ar1")))
  effects <- VarCorr(two)$id
  expect_identical(rownames(effects)[1:3], c("y1:visit1", "y2:visit1", "y1:visit2"))
  expect_equal(
    unname(effects), kronecker(ar1(4, effects[1, 3] / effects[1, 1]), unname(effects[1:2, 1:2]))
  )
  three <- fit(
    cbind(y1, y2) ~ x, random_effect(~ 0 + eye:day | id, list("diagonal", "compound", "compound"))
  )
  effects <- unname(VarCorr(three)$id)
  expect_equal(
    effects, kronecker(
      ar1(2, effects[1, 5] / effects[1]),
      kronecker(ar1(2, effects[1, 3] / effects[1]), diag(diag(effects)[1:2]))
    )
  )
  slopes <- fit(cbind(y1, y2) ~ x, random_effect(~ x | id, list("unstructured", "diagonal")))
  expect_identical(VarCorr(slopes)$id[1, 3], 0)
})

test_that("mistakes in the covariance are refused with their cause", {
  data <- transform(orthodont(), w = 1, day = age, text = paste(age))
  expect_refusal(random_effect(y ~ 1 | id), "a formula such as")
  expect_refusal(random_effect(~ 1 | id, "ar2"), "`structure`")
  expect_refusal(fit_slopes(distance ~ age, random = ~ 1 | Subject), "a `random_effect\\(\\)`")
  expect_refusal(fit_slopes(distance ~ (1 | Subject + Sex)), "is no grouping")
  expect_refusal(fit_slopes(distance ~ (0 | Subject)), "has no effects")
  expect_refusal(fit_slopes(distance ~ (1 | subject)), "Did you mean `Subject`")
  with_term <- function(...) {
    fit_slopes(distance ~ age, random = random_effect(~ age | Subject, ...))
  }
  expect_refusal(with_term(as.list(rep("ar1", 4))), "has 4 structures")
  expect_refusal(with_term(cov_sparse(0.1)), "maximises no likelihood")
  expect_refusal(with_term(cov_ar1("age")), "own times")
  expect_refusal(fit_growth(group = "age"), "`group` changes within observation `M")
  expect_refusal(fit_growth(group = "sex"), "Did you mean `Sex`")
  expect_refusal(fit_growth(group = Sex), "in quotes")
  expect_refusal(fit_growth(nugget = NA), "`nugget`")
  expect_refusal(fit_growth(data = data, weights = -w), "`weights` is -1 in line 1")
  expect_refusal(fit_growth(data = data, weights = Sex), "`weights` must be a number")
  expect_refusal(fit_growth(data = data, col_structure = cov_ar1("text")), "numbers or dates")
  data$day[2] <- 8
  expect_refusal(
    fit_growth(data = data, col_structure = cov_ar1("day")), "is 8 twice in observation `M01`"
  )
  expect_true(
    quietly(fit_growth(data = data, col_structure = cov_ar1("day"), nugget = TRUE))$converged
  )
  expect_refusal(
    fit_growth(distance ~ age + (1 | age), col_structure = "ar1", inference = "sandwich"),
    "links them"
  )
})

test_that("a line that lacks an input of the covariance is dropped and counted", {
  data <- transform(orthodont(), w = 1, day = age, time = age)
  data$w[1] <- data$day[6] <- data$time[11] <- data$Sex[16] <- NA
  fit <- function(data) {
    quietly(
      fit_growth(
        distance ~ age + (0 + time | Subject), data, col_structure = cov_ar1("day"), group = "Sex",
        weights = w
      )
    )
  }
  expect_identical(fit(data)$n_dropped, 4L)
  expect_equal(coef(fit(data)), coef(fit(na.omit(data))))
})
