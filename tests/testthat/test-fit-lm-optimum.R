test_that("a variance of 0 is a result, and counts as known", {
  set.seed(1)
  data <- data.frame(id = gl(15, 4), x = rnorm(60), y = rnorm(60))
  data$y <- data$y - 0.8 * ave(data$y, data$id)
  said <- capture_messages(fit <- matnorm_lm(y ~ x + (1 | id), data))
  expect_match(said, "on the boundary: the variance of `\\(1 \\| id\\)` is 0")
  expect_length(said, 1)
  expect_true(fit$converged)
  expect_identical(c(VarCorr(fit)$id), 0)
  expect_identical(is.na(tidy(fit, effects = "covariance")$std.error), c(TRUE, FALSE))
  expect_equal(
    summary(fit)$coefficients[, -3], summary(lm(y ~ x, data))$coefficients, tolerance = 1e-6
  )
  expect_equal(column_of(fit, "df"), c(58, 58), tolerance = 1e-6)
  expect_output(print(fit), "Boundary: ")
})

test_that("a singular covariance has the inference of the model of that rank", {
  set.seed(5)
  data <- transform(expand.grid(time = 0:3, id = 1:20), x = rnorm(80))
  data$y <- rnorm(20)[data$id] * (1 + data$time / 2) + rnorm(80)
  expect_message(fit <- matnorm_lm(y ~ time + x + (time | id), data), "is singular")
  effects <- VarCorr(fit)$id
  expect_equal(cov2cor(effects)[1, 2], 1)
  X <- model.matrix(~ time + x, data)
  covariance <- function(theta) {
    outer(data$id, data$id, "==") * tcrossprod(X[, 1:2] %*% theta[1:2]) + diag(theta[3], 80)
  }
  at <- function(theta) designs$dense_likelihood(covariance(theta), X, data$y, "REML")
  theta <- c(sqrt(diag(effects)), sigma(fit)^2)
  dense <- c(at(theta), list(theta = theta, at = at, covariance = covariance, X = X))
  expect_equal(fit$loglik, dense$loglik)
  expect_equal(column_of(fit, "df"), unname(dense_df(dense, dense_spread(dense))), tolerance = 1e-3)
})

test_that("crossovers and sparse designs end at their maxima", {
  set.seed(17)
  data <- expand.grid(drug = 1:2, period = 1:4, id = 1:40)
  data$y <- c(t(chol(kronecker(ar1(4, 0.6), ar1(2, 0.5)))) %*% matrix(rnorm(320), 8))
  data <- data[(data$drug + data$period + data$id %/% 2) %% 2 == 0, ]
  said <- capture_messages(fit <- suppressWarnings(
    matnorm_lm(
      y ~ factor(drug) + factor(period), data, "id", "drug", "period", col_structure = "compound"
    )
  ))
  expect_match(said, "on the boundary: the covariance of the rows is singular", all = FALSE)
  expect_equal(fit$loglik, -236.52, tolerance = 3e-5)
  expect_true(fit$converged && all(column_of(fit, "df") > 10))
  set.seed(3)
  y <- rmatnorm(200, Psi = diag(1), Sigma = 0.5 + diag(0.5, 5))
  for (k in 1:200) y[1, sample(5, sample(3:4, 1)), k] <- NA
  data <- data.frame(variety = rep(1:200, each = 5), site = gl(5, 1), y = c(y))
  expect_true(quietly(matnorm_lm(y ~ site, data, "variety", col = "site"))$converged)
})

test_that("terms that the data cannot tell apart are refused by name", {
  expect_refusal(
    fit_growth(distance ~ age + (1 | Subject)),
    "cannot tell `\\(1 \\| Subject\\)` and the residual apart"
  )
  expect_refusal(
    fit_growth(distance ~ age + (1 | Subject), col_structure = "compound"), "cannot tell"
  )
  expect_refusal(fit_growth(nugget = TRUE), "`nugget = TRUE` and the residual")
  expect_refusal(
    fit_slopes(distance ~ age + (1 | Subject:age)), "`\\(1 \\| Subject:age\\)` and the residual"
  )
  twice <- distance ~ age + (1 | Subject) + (age | Subject)
  error <- expect_refusal(
    fit_slopes(twice), "`\\(1 \\| Subject\\)` and `\\(age \\| Subject\\)` apart"
  )
  expect_no_match(conditionMessage(error), "residual")
  expect_refusal(
    fit_slopes(distance ~ Subject + (1 | Subject)), "`\\(1 \\| Subject\\)` unidentified"
  )
  expect_refusal(
    fit_slopes(distance ~ age + (Sex | Subject)), "`\\(Sex \\| Subject\\)` unidentified"
  )
})

test_that("terms that only overlap are fitted, where no simpler model says the same", {
  set.seed(3)
  case <- sum_case(responses = 2, extra = "intercept", residual = "unstructured")
  expect_match(capture_messages(fit <- eval(case$call, case)), "wholly apart", all = FALSE)
  expect_equal(fit$loglik, designs$best_dense(case, 1))
  expect_identical(fit$n_parameters - fit$rank, 3 + 3 + 9 - 1)
  expect_true(all(is.na(tidy(fit, effects = "covariance")$std.error[1:3])) && !anyNA(tidy(fit)))
  expect_refusal(refit_case(case, col_structure = "compound"), "cannot tell")
})

test_that("covariances of cells that are never seen together are NA in any model", {
  set.seed(2)
  data <- sum_case(subjects = 80, pattern = "complete", visits = 3)$data
  data <- data[data$arm == "a" | data$visit != c(1, 3)[data$id %% 2 + 1], ]
  expect_warning(
    fit <- suppressMessages(matnorm_lm(y1 ~ x, data, "id", col = "visit", group = "arm")),
    "cannot identify `b:Sigma\\[1,3\\]`"
  )
  expect_identical(which(is.na(VarCorr(fit)$residual$b)), c(3L, 7L))
  expect_identical(fit$n_parameters - fit$rank, 11)
})

test_that("a likelihood without bound gives no test", {
  set.seed(57)
  case <- designs$random_case()
  expect_warning(fit <- eval(case$call, case), "rises without bound")
  expect_false(fit$converged)
  expect_true(all(is.na(tidy(fit)$p.value)))
})
