test_that("influence is what refits give", {
  data <- dropout_trial(24)
  for (fit_to in list(
    function(data) fit_dropout(cbind(a, b) ~ base + arm + visit, data, group = "arm"),
    function(data) matnorm_lm(a ~ I(base + 1e4) + visit + (1 | id), data, method = "ML")
  )) {
    fit <- fit_to(data)
    change <- function(k) coef(fit) - coef(fit_to(data[data$id != k, ]))
    changes <- rbind(change(1), change(8))
    expect_equal(dfbeta(fit)[c("1", "8"), ], changes, tolerance = 1e-4, ignore_attr = TRUE)
    distances <- rowSums(changes %*% solve(vcov(fit), tol = 0) * changes) / ncol(changes)
    expect_equal(unname(cooks.distance(fit)[c("1", "8")]), distances, tolerance = 1e-4)
  }
})

test_that("with the covariance held, it is what generalised least squares gives", {
  set.seed(1)
  cells <- random_trial(2, 3, 20, 0.1)
  fit <- fit_trial(y ~ g + dose, cells)
  dense <- dense_regression(y ~ g + dose, cells, fit)
  kept <- dense$cells$id != 4
  solved <- solve(dense$covariance(dense$theta)[kept, kept], dense$X[kept, ])
  without <- solve(crossprod(solved, dense$X[kept, ]), crossprod(solved, dense$cells$y[kept]))
  expect_equal(dfbeta(fit, refit = FALSE)[4, ], coef(fit) - drop(without), tolerance = 1e-6)
})

test_that("independent errors give the diagnostics of lm()", {
  fit <- matnorm_lm(mpg ~ wt + hp, mtcars)
  plain <- lm(mpg ~ wt + hp, mtcars)
  expect_equal(cooks.distance(fit), cooks.distance(plain), tolerance = 1e-6)
  expect_equal(dfbeta(fit), dfbeta(plain), tolerance = 1e-6)
  expect_equal(rstandard(fit), rstandard(plain), tolerance = 1e-6)
})

test_that("a complete array needs no refits", {
  set.seed(1)
  x <- rmatnorm(15, 0, ar1(2, 0.5), ar1(3, 0.5))
  subjects <- data.frame(age = rnorm(15))
  fit <- matnorm_lm(x ~ age, subjects)
  change <- coef(fit) - coef(matnorm_lm(x[, , -2] ~ age, subjects[-2, , drop = FALSE]))
  expect_equal(dfbeta(fit)[2, ], change)
  expect_equal(cooks.distance(fit)[[2]], sum(change * solve(vcov(fit), change)) / 12)
  table <- augment(fit)
  plain <- lm(x[2, 3, ] ~ subjects$age)
  expect_equal(table$.resid[table$.response == "2:3"], unname(residuals(plain)))
  spread <- sqrt(fit$Psi_hat[2, 2] * fit$Sigma_hat[3, 3] * (1 - hat(subjects$age)))
  expect_equal(rstandard(fit)[2, 3, ], residuals(fit)[2, 3, ] / spread)
})

test_that("a coefficient that rests on one subject is NA, and linked subjects are refused", {
  data <- transform(dropout_trial(24), is_fifth = id == 5, site = id %% 5)
  fit <- fit_dropout(a ~ is_fifth + visit, data)
  for (refit in c(TRUE, FALSE)) {
    expect_warning(changes <- dfbeta(fit, refit), "one subject alone: subject `5`")
    expect_equal(which(is.na(changes)), 24 + 5)
  }
  without <- coef(fit_dropout(a ~ visit, data[data$id != 5, ]))
  expect_equal(suppressWarnings(dfbeta(fit))[5, -2], coef(fit)[-2] - without, tolerance = 1e-4)
  linked <- suppressMessages(fit_dropout(a ~ arm + (1 | site), data))
  expect_error(cooks.distance(linked), "independent subjects", class = "matstein_error")
})

test_that("studentised residuals have the variance V - X Phi X'", {
  set.seed(1)
  cells <- random_trial(2, 3, 20, 0.1)
  fit <- fit_trial(y ~ g + dose, cells, inference = "kenward-roger")
  dense <- dense_regression(y ~ g + dose, cells, fit)
  variances <- diag(dense$covariance(dense$theta) - dense$X %*% dense$vcov %*% t(dense$X))
  expect_equal(rstandard(fit), residuals(fit) / sqrt(unname(variances)))
})

test_that("augment() keeps each row with its own values", {
  data <- dropout_trial()[90:1, ]
  data$a[3] <- NA
  fit <- fit_dropout(data = data, na.action = na.exclude)
  table <- augment(fit, se_fit = TRUE, interval = "confidence", conf.level = 0.9)
  expect_equal(table[names(data)], data[-3, ], ignore_attr = "out.attrs")
  expect_equal(table$.fitted + table$.resid, table$a)
  expected <- predict(fit, table, se.fit = TRUE, interval = "confidence", level = 0.9)
  expect_equal(c(table$.upper, table$.se.fit), unname(c(expected$fit[, 3], expected$se.fit)))
  both <- fit_dropout(cbind(a, b) ~ arm, data)
  table <- augment(both)
  expect_equal(table$.fitted + table$.resid, c(data$a, data$b))
  expect_named(augment(both, data.frame(arm = "drug")), c("arm", ".response", ".fitted"))
})
