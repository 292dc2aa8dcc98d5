test_that("the errors are those of a jackknife that repeats every step", {
  data <- dropout_trial(20)
  data$a[data$id == 19] <- NA
  events <- data.frame(id = c(1:5, 19), visit = c(2, 3, 3, 3, 3, 1))
  by_hand <- function(kept) {
    fit <- fit_dropout(data = data[data$id %in% kept, ])
    own <- events[events$id %in% kept, ]
    vapply(c("MAR", "JR"), function(s) last_effect(matnorm_impute(fit, placebo, s, own)), 0)
  }
  replicates <- vapply(1:20, function(k) by_hand(setdiff(1:20, k)), c(0, 0))
  errors <- unname(apply(replicates, 1, sd)) * 19 / sqrt(20)
  fit <- fit_dropout(data = data)
  state <- .Random.seed
  found <- matnorm_sensitivity(fit, last_effect, placebo, c("MAR", "JR"), 0, events, level = 0.9)
  expect_identical(.Random.seed, state)
  expect_named(found, c(
    "strategy", "delta", "term", "estimate", "std.error", "conf.low", "conf.high", "p.value"
  ))
  expect_equal(found$estimate, unname(by_hand(1:20)))
  expect_equal(found$std.error, errors, tolerance = 1e-5)
  expect_equal(found$conf.high, found$estimate + errors * qt(0.95, 19), tolerance = 1e-5)
  expect_equal(found$p.value, 2 * pt(-abs(found$estimate) / errors, 19), tolerance = 1e-4)
})

test_that("delta moves only what is imputed after an event, outside the reference arm", {
  data <- dropout_trial(24)
  data$a[data$id == 5 & data$visit == 2] <- NA
  fit <- fit_dropout(cbind(a, b) ~ arm * visit, data)
  totals <- function(x) c(colSums(x[c("a", "b")]), placebo = sum(x$a[x$arm == "placebo"]))
  moved <- function(delta) {
    found <- matnorm_sensitivity(fit, totals, placebo, "CIR", delta)
    found$estimate[4:6] - found$estimate[1:3]
  }
  # Subjects 1 and 13 lack two visits, and 3 and 15 lack one.
  expect_equal(moved(c(0, 2)), c(12, 12, 0))
  expect_equal(moved(list(b = 0:1)), c(0, 6, 0))
  expect_error(moved(list(c = 1)), "nothing named `c`")
})

test_that("the plot finds the delta at which the interval reaches zero", {
  withr::local_pdf(NULL)
  fit <- fit_dropout(data = dropout_trial(24))
  effect <- function(x) c(effect = diff(tapply(x$a, x[c("arm", "visit")], mean)[, 3])[[1]] + 1)
  found <- matnorm_sensitivity(fit, effect, placebo, "JR", seq(0, -4, by = -0.5))
  tip <- plot(found)$delta
  there <- matnorm_sensitivity(fit, effect, placebo, "JR", tip)
  expect_equal(there$p.value, 0.05, tolerance = 0.02)
  expect_equal(plot(subset(found, delta == 0))$delta, NA_real_)
  expect_error(plot(found[1:3]), "lost some of its parts")
})

test_that("failures are reported", {
  data <- dropout_trial(24)
  fit <- fit_dropout(data = data[data$arm == "placebo" | data$visit != 3 | data$id == 5, ])
  expect_warning(
    found <- matnorm_sensitivity(fit, last_effect, placebo, "MAR"), "without subject `5`.*visit `3`"
  )
  expect_equal(is.na(c(found$estimate, found$std.error)), c(FALSE, TRUE))
  set.seed(1)
  expect_warning(matnorm_impute(fit, placebo, m = 10), "bootstrap samples? of")
  expect_error(matnorm_sensitivity(fit, function(x) 1, placebo), "distinct names")
  expect_error(matnorm_sensitivity(fit, function(x) c(b = mean(x$b)), placebo), "no finite value")
  expect_error(matnorm_sensitivity(fit, function(x) stop("oh"), placebo), "`analysis` failed: oh")
  expect_error(matnorm_sensitivity(fit, last_effect), "`reference` is needed")
  expect_error(matnorm_sensitivity(fit, last_effect, NULL, "MAR", 1), "needs a `reference`")
})

test_that("a site of one subject does not stop the jackknife", {
  data <- transform(dropout_trial(24), site = factor(ifelse(id == 1, 0, 1 + id %% 3)))
  fit <- fit_dropout(a ~ site + arm * visit, data)
  expect_false(anyNA(expect_silent(matnorm_sensitivity(fit, last_effect, placebo, "JR"))))
})

test_that("workers give the same, with what the analysis takes from the session", {
  fit <- fit_dropout(data = dropout_trial(24))
  assign("scale_of_test", 2, globalenv())
  withr::defer(rm("scale_of_test", envir = globalenv()))
  total <- eval(quote(function(x) c(total = scale_of_test * sum(x$a))), globalenv())
  run <- function() {
    set.seed(1)
    list(matnorm_sensitivity(fit, total, placebo, "JR"), matnorm_impute(fit, m = 2), dfbeta(fit))
  }
  alone <- run()
  local_workers()
  expect_identical(run(), alone)
})
