test_that("a model matrix that is built in chunks gives lm()'s fit, aliases and tests", {
  set.seed(1)
  n <- 30000
  data <- data.frame(site = gl(40, n / 40), flag = seq_len(n) > 29000, age = stats::rnorm(n))
  data$region <- as.character(as.integer(data$site) %/% 20)
  data$year <- 1e5 + stats::rnorm(n)
  data$y <- replace(data$age + stats::rnorm(n), 1:10 * 7, NA)
  coding <- list(site = "contr.sum")
  for (formula in c(y ~ site + flag + poly(age, 2), y ~ site + region + year)) {
    fit <- matnorm_lm(formula, data, contrasts = coding)
    expect_s3_class(lm_chunks(fit), "matstein_chunks")
    plain <- stats::lm(formula, data, contrasts = coding)
    expect_equal(coef(fit), coef(plain), tolerance = 1e-6)
    expect_equal(vcov(fit), vcov(plain), tolerance = 1e-6)
    expect_equal(fitted(fit), fitted(plain))
    expect_equal(fit$loglik, as.vector(logLik(plain, REML = TRUE)))
    expect_equal(fit$na.action, plain$na.action)
  }
})

test_that("counts of many subjects do not overflow", {
  set.seed(2)
  data <- data.frame(y = stats::rnorm(50000))
  expect_equal(sigma(matnorm_lm(y ~ 1, data)), stats::sd(data$y))
})
