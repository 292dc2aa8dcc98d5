skip_if_not_installed("emmeans")

marginal_means <- function(...) suppressMessages(emmeans::emmeans(...))

test_that("emmeans gives lm()'s answers under independence", {
  set.seed(1)
  cells <- transform(random_trial(2, 3, 15, 0.1), y = exp(y))
  cells <- cells[cells$g == "a" | cells$col != 3, ]
  formula <- log(y) ~ g * col + poly(age, 2)
  table <- function(fit) as.data.frame(summary(marginal_means(fit, ~ g | col, type = "response")))
  found <- table(fit_trial(formula, cells, "identity", "identity"))
  expect_equal(found, table(do.call(lm, list(formula, cells))), ignore_attr = TRUE)
  expect_true(is.na(found$response[6]))
})

test_that("emmeans has the fit's own errors and df", {
  for (inference in names(inference_names)) {
    fit <- fit_growth(inference = inference)
    slopes <- summary(pairs(emmeans::emtrends(fit, "Sex", "age"), reverse = TRUE))
    expect_equal(
      c(slopes$estimate, slopes$SE, slopes$df), unname(summary(fit)$coefficients[4, 1:3])
    )
  }
})

test_that("emmeans works by response, and by cell", {
  set.seed(2)
  cells <- random_trial(2, 3, 20, 0.1)
  wide <- transform(cells[cells$row == 1, ], y1 = y, y2 = cells$y[cells$row == 2])
  x <- trial_array(cells)
  contrasts <- function(fit, specs) {
    summary(pairs(marginal_means(fit, specs)))[c("estimate", "SE", "df")]
  }
  expected <- contrasts(fit_trial(y ~ row * col * g, cells), ~ g | col * row)
  several <- matnorm_lm(cbind(y1, y2) ~ col * g, wide, id = "id", col = "col")
  expect_equal(
    contrasts(several, ~ g | col * rep.meas), expected, tolerance = 1e-6, ignore_attr = TRUE
  )
  whole <- matnorm_lm(x ~ g, trial_subjects(cells))
  expect_equal(contrasts(whole, ~ g | col * row), expected, tolerance = 1e-6, ignore_attr = TRUE)
  joint <- emmeans::joint_tests(several, by = "rep.meas")
  expect_true(all(joint$df2 > 10 & joint$df2 < 100))
})

test_that("emmeans adds the offset, wherever it was given, and knows a constant", {
  data <- transform(orthodont(), known = 5 + sin(seq_along(age)))
  degree <- 2
  means <- function(fit) summary(marginal_means(fit, ~Sex, at = list(age = 9)))$emmean
  fit <- fit_growth(distance ~ Sex + poly(age, degree), data, offset = known)
  at <- data.frame(Sex = c("Male", "Female"), age = 9, known = mean(data$known))
  expect_equal(means(fit), unname(predict(fit, at)))
  expect_equal(
    means(fit_growth(distance ~ Sex + poly(age, degree) + offset(known), data)), means(fit)
  )
  both <- fit_growth(distance ~ Sex + age + offset(age / 2), data, offset = known)
  expect_equal(means(both), unname(predict(both, at)))
})

test_that("each response keeps its own transformation", {
  data <- transform(orthodont(), other = 2 + sin(seq_along(age)))
  means <- function(formula, type, specs = ~rep.meas) {
    predict(marginal_means(fit_growth(formula, data), specs), type = type)
  }
  unknown <- c(cbind(log(distance), atan(other)) ~ Sex, scale(cbind(distance, other)) ~ Sex)
  for (formula in unknown) {
    expect_equal(suppressWarnings(means(formula, "response")), means(formula, "link"))
  }
  for (shared in c(log(cbind(distance, other)) ~ Sex, cbind(log(distance), log(other)) ~ Sex)) {
    expect_equal(means(shared, "response"), exp(means(shared, "link")))
  }
  small <- 1
  large <- 100
  shifted <- cbind(log(distance + small), log(other + large)) ~ Sex
  expect_equal(means(shifted, "response"), exp(means(shifted, "link")) - c(1, 100))
  expect_refusal(means(shifted, "response", ~Sex), "by `rep.meas`")
  expect_equal(
    means(cbind(scale(distance), 1 - other / 2) ~ Sex, "response"),
    means(cbind(distance, 1 - other / 2) ~ Sex, "link"), tolerance = 1e-6
  )
  grid <- marginal_means(fit_growth(cbind(sqrt(distance), other) ~ Sex, data), ~ rep.meas | Sex)
  link <- summary(grid)
  found <- summary(grid, type = "response")
  expect_equal(found$upper.CL, link$upper.CL^c(2, 1))
  expect_equal(found$SE, link$SE * ifelse(link$rep.meas == "other", 1, 2 * link$emmean))
  expect_equal(summary(emmeans::regrid(grid))$SE, found$SE)
  expect_silent(pairs(grid, by = "rep.meas"))
})

test_that("a mean that is turned back is the one that the formula transforms", {
  data <- transform(orthodont(), other = 2 + sin(seq_along(age)))
  grid_of <- function(response, specs = ~Sex, ...) {
    marginal_means(fit_growth(eval(bquote(.(response) ~ Sex)), data), specs, ...)
  }
  k <- 3
  responses <- expression(
    log(distance, 2), log(1 + distance), log(distance - k, base = 3), sqrt(k + distance),
    100 * log(distance), -1 / distance, I((distance^0.3 - 1) / 0.3), qlogis(distance / 40)
  )
  for (response in responses) {
    grid <- grid_of(response)
    link <- summary(grid)
    found <- summary(grid, type = "response")
    forward <- function(y) as.vector(eval(response, list(distance = y)))
    expect_equal(forward(found$response), link$emmean)
    expect_equal(forward(found$lower.CL), link$lower.CL)
    slope <- (forward(found$response + 1e-4) - forward(found$response - 1e-4)) / 2e-4
    expect_equal(found$SE * slope, link$SE, tolerance = 1e-6)
  }
  back <- function(...) predict(grid_of(...), type = "response")
  expect_equal(back(quote(scale(distance, scale = FALSE))), back(quote(distance)), tolerance = 1e-6)
  expect_equal(back(quote(log(distance) - log(other))), back(quote(log(distance / other))))
  ratio <- function(response) summary(pairs(grid_of(response)), type = "response")$ratio
  expect_equal(ratio(quote(log(distance, 2))), ratio(quote(log(distance))), tolerance = 1e-6)
  expect_null(ratio(quote(100 * log(distance))))
  odds <- summary(grid_of(quote(log(distance / (40 - distance)))), type = "response")
  expect_match(attr(odds, "mesg"), "no transformation done", all = FALSE)
  opposed <- grid_of(quote(cbind(1 / distance, log(other))), ~ Sex | rep.meas)
  expect_refusal(summary(opposed, type = "response"), "one at a time")
})

test_that("emmeans puts each mean on its own level, however the levels are given", {
  set.seed(3)
  cells <- transform(random_trial(1, 3, 18), arm = c("b", "C ", "A")[id %% 3 + 1])
  cells <- cells[cells$id != 1, ]
  cells$trt <- factor(cells$arm, c("b", "C ", "A"))
  table <- function(fit, name, ...) {
    found <- summary(marginal_means(fit, name, ...))
    found$emmean[order(trimws(found[[name]]))]
  }
  peer <- lm(y ~ trt + age + g, cells)
  turned <- transform(cells, trt = factor(trt, c("A", "b", "C ")))
  for (term in expression(trt, relevel(trt, 3), relevel(trt, "C "), factor(trt, labels = 1:3))) {
    formula <- eval(bquote(y ~ .(term) + I(age - mean(age)) + g))
    fit <- fit_trial(formula, cells, "identity", "identity")
    expect_equal(table(fit, "trt"), table(peer, "trt"))
    expect_equal(table(fit, "trt", data = turned), table(peer, "trt"))
    typed <- list(trt = c("C ", "A"))
    expect_equal(
      table(fit, "g", at = typed, weights = "proportional"),
      table(peer, "g", at = typed, weights = "proportional")
    )
  }
  fit <- fit_trial(y ~ arm + age + g, cells, "identity", "identity")
  for (collation in c("C", "C.UTF-8")) {
    found <- suppressWarnings(withr::with_collate(collation, summary(marginal_means(fit, "arm"))))
    expect_identical(levels(found$arm), fit$xlevels$arm)
    expect_equal(found$emmean[order(as.character(found$arm))], table(peer, "trt"))
  }
})

test_that("emmeans reads times, and offsets that depend on the sample", {
  data <- transform(orthodont(), day = as.Date("2020-01-01") + age)
  means <- function(formula, ...) predict(marginal_means(fit_growth(formula, data), ~Sex, ...))
  expect_equal(means(distance ~ Sex + day), means(distance ~ Sex + age), tolerance = 1e-5)
  expect_equal(
    means(distance ~ Sex + age + offset(age - mean(age)), at = list(age = 8)),
    means(distance ~ Sex + age, at = list(age = 8)), tolerance = 1e-6
  )
  expect_error(means(distance ~ Sex + rank(age)), "depends on other lines")
})

test_that("a factor in a numeric term stays a factor, unless the term is of its codes", {
  data <- transform(orthodont()[-(1:3), ], year = factor(age, labels = 0:3))
  means <- function(formula, specs) predict(marginal_means(fit_growth(formula, data), specs))
  expected <- means(distance ~ Sex + age, ~Sex)
  expect_equal(means(distance ~ Sex + as.numeric(year), ~Sex), expected, tolerance = 1e-6)
  expect_equal(means(distance ~ I(Sex == "Male") + age, ~Sex), expected, tolerance = 1e-6)
  expect_equal(means(distance ~ Sex + c(8, 10, 12, 14)[year], ~Sex),
    predict(marginal_means(fit_growth(distance ~ Sex + age, data), ~Sex, at = list(age = 11))),
    tolerance = 1e-6
  )
  centred <- distance ~ Sex + I(age - min(age[Sex == "Male"]))
  expect_equal(means(centred, ~Sex), expected, tolerance = 1e-6)
  expect_error(means(distance ~ Sex + data$age, ~Sex), "data$age", fixed = TRUE)
  skip_if_not_installed("haven")
  data$code <- haven::labelled(as.integer(data$Sex), c(male = 1L, female = 2L))
  expect_equal(means(distance ~ haven::as_factor(code) + age, ~code), expected)
})

test_that("emmeans counts weights as it does for lm()", {
  set.seed(4)
  cells <- transform(random_trial(1, 3, 15), w = runif(45, 0.3, 3))[-(1:2), ]
  for (formula in c(y ~ g * col + age, y ~ g * col + exp(age))) {
    table <- function(fit) summary(marginal_means(fit, ~col, weights = "proportional"))[2:4]
    peer <- eval(bquote(lm(.(formula), cells, weights = w)))
    expect_equal(table(matnorm_lm(formula, cells, weights = w)), table(peer), ignore_attr = TRUE)
  }
})

test_that("emmeans sees the fixed part of a mixed model, and no sigma that leaves terms out", {
  data <- orthodont()[-c(2, 7, 70), ]
  fit <- matnorm_lm(distance ~ Sex + age + (age | Subject), data)
  peer <- nlme::lme(distance ~ Sex + age, data, ~ age | Subject)
  grid <- marginal_means(fit, ~Sex, at = list(age = 9))
  L <- cbind(1, 0:1, 9)
  expect_equal(predict(grid), drop(L %*% nlme::fixef(peer)), tolerance = 1e-4)
  expect_equal(vcov(grid), L %*% vcov(peer) %*% t(L), tolerance = 1e-3, ignore_attr = TRUE)
  expect_null(grid@misc$sigma)
  expect_equal(marginal_means(fit, ~Sex, sigma = 2)@misc$sigma, 2)
})

test_that("arguments reach `vcov.`, and emmeans' own do not", {
  fit <- fit_growth(distance ~ Sex + age + I(2 * age))
  errors <- function(...) summary(marginal_means(fit, ~Sex, ...))$SE
  expect_equal(errors(vcov. = function(object, k = 1) k * vcov(object), k = 100), 10 * errors())
  expect_equal(errors(vcov. = function(x, ...) list(...)$k * vcov(x), k = 100), 10 * errors())
  expect_equal(errors(vcov. = function(x, ...) vcov(x, ...), adjust = "none"), errors())
  expect_equal(errors(vcov. = vcov(fit)[4:1, 4:1]), errors())
  expect_refusal(errors(vcov. = diag(2)), "a row for each coefficient")
})

test_that("emmeans gives no test that the fit cannot", {
  expect_refusal(marginal_means(fit_growth(), ~Sex, counterfactuals = "Sex"), "degrees of freedom")
  # Five children at the last age leave the likelihood without a maximum.
  data <- subset(orthodont(), age < 14 | Subject %in% c("M01", "M02", "M03", "F01", "F02"))
  fit <- suppressWarnings(fit_growth(distance ~ Sex * factor(age), data))
  expect_true(all(is.na(tidy(fit)$p.value)))
  expect_warning(grid <- marginal_means(fit, ~Sex), "no errors or tests")
  expect_true(is.na(summary(pairs(grid))$p.value))
  expect_false(anyNA(summary(grid)$emmean))
})
