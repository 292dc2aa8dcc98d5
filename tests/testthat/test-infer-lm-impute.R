expect_imputed <- function(completed, fit, data, id, strategy, event, columns = "a") {
  rows <- completed[completed$id == id, ]
  seen <- data[data$id == id, ][match(1:3, data$visit[data$id == id]), columns]
  expected <- dense_imputation(fit, rows, as.vector(t(seen)), strategy, event)$values
  expect_equal(as.vector(t(rows[columns])), expected, tolerance = 1e-5)
}

test_that("each strategy gives its conditional means, by arm and for two endpoints", {
  data <- dropout_trial()
  data$b[data$id == 3 & data$visit == 1] <- NA
  fit <- fit_dropout(cbind(a, b) ~ base + arm * visit, data, group = "arm")
  for (strategy in c("MAR", "JR", "CR", "CIR")) {
    completed <- matnorm_impute(fit, placebo, strategy)
    expect_equal(dim(completed), c(108, 6))
    expect_false(anyNA(completed))
    for (id in 1:4) {
      expect_imputed(completed, fit, data, id, strategy, c(2, 3, 3, 2)[id], c("a", "b"))
    }
  }
})

test_that("endpoints as rows give what several responses give", {
  data <- dropout_trial()
  long <- rbind(cbind(data, endpoint = "a", y = data$a), cbind(data, endpoint = "b", y = data$b))
  stacked <- fit_dropout(y ~ endpoint * (base + arm * visit), long, row = "endpoint")
  wide <- matnorm_impute(fit_dropout(cbind(a, b) ~ base + arm * visit), placebo, "CIR")
  expect_equal(matnorm_impute(stacked, placebo, "CIR")$y, c(t(wide[c("a", "b")])), tolerance = 1e-6)
})

test_that("under MAR, any covariance gives the conditional prediction", {
  data <- transform(dropout_trial(), week = c(1, 2, 6)[visit], weight = 1 + id %% 3)
  fit <- suppressMessages(matnorm_lm(
    a ~ arm * week + (1 | id), data,
    id = "id", col = "visit", col_structure = cov_ar1("week"), weights = weight
  ))
  completed <- matnorm_impute(fit)
  asked <- replace(completed, "a", list(ifelse(is.na(completed$b), NA, completed$a)))
  expect_equal(completed$a, unname(predict(fit, asked, type = "conditional")))
})

test_that("values after an event stay in the table, and out of the model", {
  data <- dropout_trial()
  data <- data[!(data$id %in% c(5, 7) & data$visit == 2), ]
  events <- data.frame(id = c(5, 7, 9, 1), visit = c(2, 1, 3, 3))
  events$strategy <- c("JR", "CIR", NA, "MAR")
  fit <- fit_dropout(data = data, group = "arm")
  completed <- matnorm_impute(fit, placebo, "CR", events)
  is_later <- (as.integer(data$visit) >= events$visit[match(data$id, events$id)]) %in% TRUE
  model <- fit_dropout(data = data[!is_later, ], group = "arm")
  expect_imputed(completed, model, data, 5, "JR", 2)
  expect_imputed(completed, model, data, 7, "CIR", 1)
  expect_imputed(completed, model, data, 1, "MAR", 3)
  expect_imputed(completed, model, data, 3, "MAR", 3)
  expect_equal(completed$a[completed$id == 9], data$a[data$id == 9])
})

test_that("columns carry over, or are refused by name", {
  data <- transform(dropout_trial(), week = 2 * as.integer(visit), dose = sin(seq_along(a)))
  data$a[data$id == 5] <- NA
  data$base[data$id == 6 & data$visit == 3] <- NA
  data <- data[rev(seq_len(nrow(data))), ]
  fit <- matnorm_lm(a ~ base + arm * week, data, id = "id", col = "visit", subset = id != 36)
  completed <- matnorm_impute(fit)
  expect_equal(completed$id, rep(1:35, each = 3))
  expect_equal(completed$week, rep(c(2, 4, 6), 35))
  expect_equal(completed$base, rep(dropout_trial()$base[match(1:35, dropout_trial()$id)], each = 3))
  expect_equal(is.na(completed$dose[1:3]), c(FALSE, TRUE, TRUE))
  expect_equal(completed$a[13:15], unname(predict(fit, completed[13:15, ])))
  expect_error(
    matnorm_impute(fit_dropout(a ~ dose, data)), "`dose` is missing for subjects `1`.*visit `2`",
    class = "matstein_error"
  )
})

test_that("a transformed response is imputed on its own scale, and turned back", {
  data <- transform(dropout_trial(), grown = exp(a), level = b + base)
  plain <- matnorm_impute(fit_dropout(cbind(a, b) ~ arm * visit, data), placebo, "JR")
  fit <- fit_dropout(cbind(log(grown), level - base) ~ arm * visit, data)
  said <- capture_messages(completed <- matnorm_impute(fit, placebo, "JR"))
  expect_match(said[1], "scale of `log\\(grown\\)`")
  expect_equal(completed$grown, exp(plain$a), tolerance = 1e-6)
  expect_equal(completed$level, plain$b + plain$base, tolerance = 1e-6)
  expect_error(matnorm_impute(fit_dropout(I(a + b) ~ arm)), "cannot be turned back")
  expect_error(matnorm_impute(fit_dropout(rank(a) ~ arm)), "cannot be turned back")
})

test_that("draws have the conditional law, widened by the parameters' error", {
  data <- dropout_trial(120)
  fit <- fit_dropout(data = data, group = "arm")
  set.seed(2)
  long <- matnorm_impute(fit, placebo, "JR", m = 100)
  expect_equal(long[c(".imp", ".id")], data.frame(.imp = rep(0:100, each = 360), .id = 1:360))
  draws <- matrix(long$a, 360)
  is_missing <- is.na(draws[, 1])
  expect_equal(draws[!is_missing, 101], data$a)
  means <- matnorm_impute(fit, placebo, "JR")
  alike <- means$id %% 12 == 1 & is_missing
  errors <- matrix(draws[alike, -1] - means$a[alike], 2)
  law <- dense_imputation(fit, means[1:3, ], draws[1:3, 1], "JR", 2)
  expect_lt(max(abs(rowMeans(errors))), 0.12)
  expect_equal(tcrossprod(errors) / 1000, law$covariance, tolerance = 0.15)
  set.seed(2)
  expect_identical(matnorm_impute(fit, placebo, "JR", m = 100), long)
  skip_if_not_installed("mice")
  imputations <- getExportedValue("mice", "as.mids")(long[long$.imp <= 2, ])
  expect_equal(getExportedValue("mice", "complete")(imputations, 2)$a, draws[, 3])
})

test_that("what cannot be imputed is refused with its cause", {
  data <- transform(dropout_trial(), site = id %% 5, copy = arm, day = id + as.integer(visit) / 4)
  fit <- fit_dropout(data = data)
  refused <- function(call, pattern) expect_error(call, pattern, class = "matstein_error")
  refused(matnorm_impute(fit, strategy = "JR"), "needs a `reference`")
  refused(matnorm_impute(fit, "placebo"), "named value")
  refused(matnorm_impute(fit, c(arm = "Placebo")), "\"Placebo\" in `arm`")
  refused(matnorm_impute(fit, c(site = 1)), "nothing named `site`")
  refused(matnorm_impute(fit, placebo, "J2R"), "`strategy` must be")
  with_events <- function(...) matnorm_impute(fit, placebo, "JR", data.frame(...))
  refused(with_events(id = 1), "needs `visit`")
  refused(with_events(id = 99, visit = 2), "\"99\" in `id`")
  refused(with_events(id = 1, visit = NA), "missing `visit`")
  refused(with_events(id = 1, visit = 2:3), "several rows for subject `1`")
  refused(with_events(id = 1, visit = 2, strategy = "CR"), "would do nothing")
  refused(matnorm_impute(fit_dropout(data = data, group = "copy"), placebo), "groups of `copy`")
  linked <- suppressMessages(fit_dropout(a ~ arm + (1 | site), data))
  refused(matnorm_impute(linked), "independent subjects")
  refused(matnorm_impute(matnorm_lm(a ~ arm + (1 | id), data)), "visits as `col`")
  timed <- matnorm_lm(a ~ arm, data, id = "id", col_structure = cov_ar1("day"))
  refused(matnorm_impute(timed), "its own `day`")
  unseen <- fit_dropout(data = data[data$arm == "placebo" | data$visit != 3, ])
  refused(matnorm_impute(unseen), "subject `1` at visit `3`")
  expect_false(anyNA(matnorm_impute(unseen, placebo, "JR")$a))
  data$visit <- factor(c("Day 7", "Day 14", "Day 28")[data$visit])
  expect_warning(matnorm_impute(fit_dropout(data = data), placebo, "JR"), "taken in the order")
})
