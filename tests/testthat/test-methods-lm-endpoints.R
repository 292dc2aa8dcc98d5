# With complete data and one design, each endpoint's tests are those of its own analysis.
test_that("each response has its own tests", {
  data <- subset(dropout_trial(), id %% 12 > 4)
  fit_to <- function(formula) fit_dropout(formula, data, separable = FALSE)
  both <- anova(fit_to(cbind(a, b) ~ arm * visit), by = "response")
  expect_equal(rownames(both)[3:4], c("a: arm:visit", "b: arm"))
  exact <- anova(lm(b ~ arm, aggregate(b ~ id + arm, data, mean)))
  expect_equal(both["b: arm", "Pr(>F)"], exact["arm", "Pr(>F)"], tolerance = 1e-5)
  expect_equal(both$`F value`[4:6], anova(fit_to(b ~ arm * visit))$`F value`, tolerance = 1e-5)
  expect_error(anova(fit_to(b ~ arm), by = "visit"), "`by` must be \"response\"")
})

test_that("an emmeans contrast at one visit gives Hotelling's test", {
  skip_if_not_installed("emmeans")
  data <- subset(dropout_trial(), id %% 12 > 4)
  fit <- matnorm_lm(
    cbind(a, b) ~ arm * visit, data,
    id = "id", col = "visit", separable = FALSE, inference = "kenward-roger"
  )
  effects <- pairs(emmeans::emmeans(fit, ~ arm | rep.meas * visit))
  exact <- summary(manova(cbind(a, b) ~ arm, data, subset = visit == 3))$stats[1, c(4, 5, 3, 6)]
  last <- pairs(emmeans::emmeans(fit, ~ arm | rep.meas, at = list(visit = "3")))
  expect_equal(unlist(anova(fit, L = last)), exact, tolerance = 1e-5, ignore_attr = TRUE)
  expect_equal(unlist(anova(fit, L = effects, by = "visit")["3", ]), unlist(anova(fit, L = last)))
  expect_equal(anova(fit, L = last, by = "response")$`Pr(>F)`, summary(last)$p.value)
  expect_error(anova(update(fit, data = data[-1, ]), L = last), "no contrast of this fit")
  expect_error(anova(fit, L = emmeans::regrid(last)), "no contrast of this fit")
  expect_error(anova(fit, L = "a:armdrug", by = "response"), "only an `L` from")
})

test_that("each endpoint can be adjusted for its own baseline", {
  skip_if_not_installed("emmeans")
  data <- subset(dropout_trial(), id %% 12 > 4)
  long <- rbind(
    transform(data, endpoint = "a", y = a), transform(data, endpoint = "b", y = b, base = base + 20)
  )
  fit <- fit_dropout(y ~ endpoint * (base + arm) * visit, long, row = "endpoint")
  means <- summary(suppressMessages(emmeans::emmeans(fit, ~endpoint, cov.reduce = base ~ endpoint)))
  arms <- data.frame(base = mean(data$base), arm = levels(data$arm))
  own <- function(y) mean(predict(lm(y ~ base + arm, data), arms))
  expect_equal(means$emmean, c(own(data$a), own(data$b)), tolerance = 1e-6)
  expect_error(anova(fit, by = "response"), "emmeans contrast as `L`")
})
