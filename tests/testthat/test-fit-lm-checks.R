test_that("a design that leaves nothing to estimate is refused with its cause", {
  data <- orthodont()
  data$base <- stats::ave(data$distance, data$Subject, FUN = function(values) values[1])
  expect_refusal(fit_growth(distance ~ I(2 * distance)), "fits the response exactly")
  expect_refusal(fit_growth(distance ~ factor(age) + base, data), "fits column `8` exactly")
  expect_refusal(fit_growth(distance ~ factor(age) * base, data), "fits column `8` exactly")
  expect_refusal(fit_growth(cbind(distance, base) ~ base, data), "fits row `base` exactly")
  expect_refusal(fit_growth(distance ~ factor(age) * Subject), "no residual degrees of freedom")
  expect_refusal(fit_growth(distance ~ 0), "no coefficient")
  expect_refusal(
    fit_growth(cbind(distance, twice = 2 * distance) ~ age), "`twice` depends on.* out of the data"
  )
})

test_that("a covariance that the coefficients take up is refused", {
  for (structure in c("compound", "unstructured")) {
    expect_refusal(
      fit_growth(distance ~ age + Subject, col_structure = structure),
      "covariance of the columns unidentified"
    )
  }
  expect_true(fit_growth(distance ~ age + Subject, col_structure = "ar1")$converged)
})

test_that("too few observations are refused without advice that a regression cannot take", {
  set.seed(1)
  x <- random_sample(3, 12, 6)
  subjects <- data.frame(a = rnorm(6), b = rnorm(6))
  error <- expect_refusal(matnorm_lm(x ~ a + b, subjects), "At least n = 7 .*fewer coefficients")
  expect_no_match(conditionMessage(error), "shrink")
  expect_true(matnorm_lm(x ~ a + b, subjects, col_structure = "ar1")$converged)
  expect_refusal(matnorm_lm(y ~ 1, random_trial(4, 9, 1), row = "row", col = "col"), "Too few")
  x[2, , ] <- rep(subjects$a, each = 12)
  expect_refusal(matnorm_lm(x ~ a, subjects), "fits row 2 exactly")
})

test_that("options that cannot combine are refused", {
  expect_refusal(fit_growth(method = "ML", inference = "kenward-roger"), "for REML")
  expect_refusal(fit_growth(col_structure = cov_sparse(0.1)), "maximises no likelihood")
  expect_refusal(fit_growth(inference = "kr"), "`inference` must be")
  expect_refusal(fit_growth(weights = 1), "a value for each of 108")
  expect_refusal(fit_growth(separable = FALSE, col_structure = "ar1"), "`col_structure` cannot")
  expect_refusal(fit_growth(~age), "with a response")
})

test_that("a design past a size limit is refused before it is built", {
  x <- array(sin((1:32000)^2), c(80, 80, 5))
  x[1, 1, ] <- NA
  expect_refusal(matnorm_lm(x ~ 1), "6,400 cells, and the limit .*if it is complete")
  expect_refusal(matnorm_lm(x[1:60, 1:60, ] ~ z, data.frame(z = 1:5)), "7,200 coefficients")
  expect_refusal(matnorm_lm(x[1:30, 1:30, ] ~ 1), "past its size limit.*asymptotic")
  expect_refusal(matnorm_lm(y ~ z, data.frame(y = 1:6000, z = factor(1:6000))), "read as a factor")
})

test_that("a fit that runs out of iterations says so", {
  expect_warning(fit <- fit_growth(control = list(maxit = 1)), "did not converge")
  expect_false(fit$converged)
  expect_output(print(summary(fit)), "NOT converged")
})

test_that("a visit with too few values is named", {
  data <- orthodont()
  for (kept in list("M01", c("M01", "F01", "F02"))) {
    scarce <- data[data$age < 14 | data$Subject %in% kept, ]
    expect_refusal(fit_growth(distance ~ Sex, scarce), paste("Column `14` has only", length(kept)))
    expect_true(fit_growth(distance ~ Sex, scarce, col_structure = "ar1")$converged)
  }
  alone <- transform(scarce, Subject = ifelse(age == 14, paste(Subject, "late"), paste(Subject)))
  expect_warning(fit_growth(distance ~ Sex, alone), "never observed together")
})

test_that("mistakes in a call are refused in a regression's own terms", {
  data <- orthodont()
  expect_refusal(fit_growth(distance ~ age + distance), "on both sides")
  expect_refusal(fit_growth(log(cbind(distance, Sex)) ~ age), "`Sex`")
  expect_refusal(fit_growth(cbind(distance, factor(age)) ~ Sex), "class factor")
  expect_refusal(fit_growth(cbind(distance, age) ~ Sex), "The fitted mean does not suit")
  expect_refusal(fit_growth(distance ~ I(age * 1e160)), "too large to square")
  expect_refusal(fit_growth(distance ~ I(age * 1e-160)), "too small to square")
  expect_refusal(matnorm_lm(distance ~ age, data, id = Subject, col = age), "in quotes")
  expect_refusal(fit_growth(distance ~ age + csh(age | Subject)), "`col_structure`")
  expect_refusal(fit_growth(distance ~ age * (1 | Subject)), "is added to the others")
  expect_refusal(fit_growth(distance ~ age | Subject), "stands in brackets")
  cs <- function(x) cumsum(x)
  expect_length(coef(fit_growth(distance ~ cs(age) + I(age > 8 | Sex == "Male"))), 3)
})

test_that("an offset is one number a line, in the formula too", {
  data <- transform(orthodont(), other = sin(seq_along(age)))
  expect_equal(
    coef(fit_growth(cbind(distance, other) ~ Sex + offset(cbind(age)), data)),
    coef(fit_growth(cbind(distance, other) - age ~ Sex, data))
  )
  expect_refusal(fit_growth(distance ~ offset(cbind(age, other)), data), "a number for each")
  expect_refusal(fit_growth(distance ~ offset(Sex)), "a number for each")
})

test_that("what lm() would misread or ignore is refused", {
  expect_refusal(fit_growth(contrasts = "contr.sum"), "a named list")
  skip_if_not_installed("survival")
  expect_refusal(fit_growth(survival::Surv(distance, age > 8) ~ Sex), "censored")
})

test_that("a copied response is named", {
  set.seed(1)
  data <- transform(orthodont(), other = rnorm(108), inches = distance / 25.4, twin = distance)
  named <- function(copy) paste0("`", copy, "` is a copy of `distance`")
  expect_refusal(fit_growth(cbind(distance, other, inches) ~ Sex, data[-(4:5), ]), named("inches"))
  both <- cbind(distance, twin) ~ Sex
  expect_refusal(fit_growth(both, data, row_structure = "compound"), named("twin"))
  expect_silent(fit_growth(both, data, row_structure = "diagonal"))
  expect_refusal(fit_growth(distance ~ Sex + inches, data), named("inches"))
  long <- rbind(cbind(data, lab = "distance"), cbind(data, lab = "twin"))
  expect_refusal(fit_growth(data = long, row = "lab", row_structure = "ar1"), named("twin"))
})
