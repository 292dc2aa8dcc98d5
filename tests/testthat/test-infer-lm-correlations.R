test_that("genetic correlations have the delta method's errors", {
  withr::local_seed(1)
  relation <- genomic_relation(80, 30)
  fit <- fit_relatives(related_lines(relation), relation, formula = cbind(a, b) ~ x)
  parameters <- tidy(fit, effects = "covariance")
  covariance <- vcov(fit, effects = "covariance")
  expect_equal(sqrt(diag(covariance)), setNames(parameters$std.error, parameters$term))
  table <- tidy(fit, effects = "correlation")
  expect_equal(table$component, c("line", "residual"))
  for (k in 1:2) {
    at <- paste0(table$component[k], c("[a,a]", "[a,b]", "[b,b]"))
    entries <- parameters$estimate[match(at, parameters$term)]
    correlation <- entries[2] / sqrt(entries[1] * entries[3])
    gradient <- correlation * c(-0.5, 1, -0.5) / entries
    expect_equal(table$estimate[k], correlation)
    variance <- sum(gradient * covariance[at, at] %*% gradient)
    expect_equal(table$std.error[k]^2, variance, tolerance = 1e-6)
  }
})

test_that("a balanced one-way layout has the covariance of its mean squares", {
  fit <- matnorm_lm(travel ~ 1 + (1 | Rail), nlme::Rail)
  squares <- anova(lm(travel ~ Rail, nlme::Rail))
  to_components <- rbind(c(1, -1) / 3, c(0, 1))
  expected <- to_components %*% diag(2 * squares$`Mean Sq`^2 / squares$Df) %*% t(to_components)
  expect_equal(vcov(fit, effects = "covariance"), expected, tolerance = 1e-5, ignore_attr = TRUE)
  expect_equal(nrow(tidy(fit, effects = "correlation")), 0)
  plain <- matnorm_lm(distance ~ age, nlme::Orthodont, id = "Subject", col = "age")
  errors <- tidy(plain, effects = "covariance")$std.error
  expect_equal(unname(sqrt(diag(vcov(plain, effects = "covariance")))), errors, tolerance = 1e-6)
  expect_error(tidy(plain, effects = "correlation"), "no random effects")
})
