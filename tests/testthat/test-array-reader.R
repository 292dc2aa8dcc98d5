# A line for each visit, with covariates of many kinds.
typed_trial <- function(n = 18) {
  data <- expand.grid(visit = factor(1:3), id = factor(seq_len(n)))
  arms <- c("none", "low", "High ")
  data$arm <- factor(sample(rep_len(arms, n)), arms)[data$id]
  data$site <- sample(rep_len(c("b", "A", "c "), n))[data$id]
  data$grade <- ordered(sample(rep_len(1:3, 3 * n)))
  data$dose <- sample(rep_len(c(1, 2, 10), 3 * n))
  data[c("age", "known", "a", "b")] <- exp(matrix(stats::rnorm(12 * n), ncol = 4))
  data
}

fit_visits <- function(formula, data, ...) matnorm_lm(formula, data, id = "id", col = "visit", ...)

test_that("any formula gives the same answers on its own data, however they are arranged", {
  set.seed(1)
  responses <- expression(
    a, log(a + 1), scale(a), I(a - mean(a, na.rm = TRUE)), cbind(scale(a), b),
    base::scale(cbind(a, b), FALSE), log(a / median(b))
  )
  terms <- list(
    expression(
      arm, relevel(arm, 3), as.integer(arm), C(arm, sum), I(arm == "High "), reorder(arm, age)
    ),
    expression(site, factor(site, labels = 1:3), relevel(factor(site), "b"), grade, I(grade > 1)),
    expression(factor(dose), as.numeric(factor(dose)), log(dose), I(dose == max(dose))),
    expression(
      poly(age, 2), splines::ns(log(age), 2), I(scale(age)^2), I(age / sd(age)), cut(log(age), 2),
      cut(age, quantile(age, 0:2 / 2), include.lowest = TRUE), ave(age, id)
    )
  )
  for (k in 1:14) {
    data <- typed_trial()
    data$a[sample(54, 3)] <- NA
    picked <- lapply(terms, function(kind) kind[[sample(length(kind), 1)]])
    right <- Reduce(function(x, y) call("+", x, y), picked)
    formula <- eval(call("~", responses[[k %% 7 + 1]], right))
    fit <- fit_visits(formula, data, col_structure = "compound", offset = known - mean(known))
    used <- data[row.names(model.frame(fit)), ]
    answers <- function(new, lines = row.names(new %||% used)) {
      scores <- as.data.frame(matnorm_outliers(fit, new))
      list(
        as.matrix(predict(fit, new))[lines, ], as.matrix(predict(fit, new, "conditional"))[lines, ],
        scores[as.character(unique(used[lines, "id"])), "distance"]
      )
    }
    shuffled <- data[sample(54), sample(ncol(data))]
    shuffled[c("arm", "site", "visit", "id", "grade")] <- lapply(
      shuffled[c("arm", "site", "visit", "id", "grade")],
      function(column) factor(column, sample(unique(as.character(column))))
    )
    expect_equal(answers(shuffled, row.names(used)), answers(NULL), info = deparse1(formula))
    for (id in sample(18, 2)) {
      lines <- row.names(used)[used$id == id]
      expect_equal(answers(data[data$id == id, ], lines), answers(NULL, lines))
    }
    expect_false(anyNA(unlist(answers(NULL))))
  }
})

test_that("new lines take the constants of the fit's sample and workspace", {
  set.seed(2)
  data <- typed_trial()
  new <- transform(typed_trial(3), a = replace(a, 1:2, NA))
  shift <- 2
  name <- "age"
  fit <- fit_visits(I((a - mean(a)) / shift) ~ I(get(name) - median(age)), data, subset = id != 1)
  made <- function(x) transform(x, a = (a - mean(data$a)) / 2, age = age - median(data$age))
  peer <- fit_visits(a ~ age, made(data), subset = id != 1)
  rm(shift, name)
  expect_equal(predict(fit, new, "conditional"), predict(peer, made(new), "conditional"))
})

test_that("what depends on other lines, and is no constant, is refused on new data", {
  set.seed(3)
  data <- typed_trial()
  centre <- function(x) x - mean(x)
  one <- data[data$id == 2, ]
  for (code in expression(rank(a), centre(a), cumsum(a), c(0, diff(a)), ecdf(a)(a), data$a)) {
    as_response <- fit_visits(eval(bquote(.(code) ~ arm)), data)
    expect_refusal(predict(as_response, one, "conditional"), "depends on other lines")
    expect_equal(predict(as_response, one), fitted(as_response)[row.names(one)])
    expect_refusal(predict(fit_visits(eval(bquote(b ~ .(code))), data), one), "depends on other")
    as_offset <- eval(bquote(fit_visits(b ~ 1, data, offset = .(code))))
    expect_refusal(predict(as_offset, one), "depends on other lines")
  }
  outside <- data$age
  expect_refusal(predict(fit_visits(a ~ arm + outside, data), data), "'outside' not found")
  expect_refusal(predict(fit_visits(a ~ as.integer(arm), data), transform(one, arm = "new")), "arm")
})

test_that("the columns of a matrix are matched by name", {
  set.seed(4)
  data <- typed_trial()
  data$Y <- cbind(a = data$a, b = data$b)
  data$X <- cbind(age = data$age, dose = data$dose)
  fit <- fit_visits(Y ~ X, data)
  data[c("X", "Y")] <- list(data$X[, 2:1], data$Y[, 2:1])
  expect_equal(predict(fit, data), fitted(fit))
  expect_equal(predict(fit, data, "conditional"), predict(fit, type = "conditional"))
})

test_that("a new array is matched by its labels, and keeps the fit's constants", {
  set.seed(5)
  cells <- random_trial(2, 3, 20)
  x <- trial_array(cells)
  subjects <- trial_subjects(cells)[20:1, ]
  distances <- function(fit, ...) matnorm_outliers(fit, ...)$distance
  for (formula in c(x ~ age, I(x / sd(x)) ~ age, sweep(x, 1, apply(x, 1, mean)) ~ age)) {
    fit <- matnorm_lm(formula, subjects, id = "id")
    expect_equal(distances(fit, c(subjects, list(x = x[2:1, , 3:5]))), distances(fit)[3:5])
  }
  expect_refusal(distances(fit, c(subjects[1:3, ], list(x = x))), "`newdata` has no line")
  centre <- function(x) x - mean(x)
  fit <- matnorm_lm(centre(x) ~ age, subjects, id = "id")
  expect_refusal(distances(fit, c(subjects, list(x = x[, , 1:2]))), "depends on other lines")
  fit <- matnorm_lm(x ~ age, subjects[20:1, ])
  expect_warning(distances(fit, c(subjects, list(x = x))), "in another order")
})

test_that("labelled columns are seen as lm() sees them, without their missing codes", {
  skip_if_not_installed("haven")
  set.seed(6)
  data <- typed_trial()
  data$g <- haven::labelled(as.double(data$arm), c(A = 1, B = 2, C = 3))
  data$s <- haven::labelled_spss(data$site, c(Bonn = "b", Ayr = "A"), na_values = "c ")
  data$w <- haven::labelled_spss(replace(data$known, 1:2, -99), c(lost = -99), na_values = -99)
  plain <- transform(data, w = replace(known, 1:2, NA), s = replace(s, site == "c ", NA))
  calls <- expression(
    f(a ~ haven::as_factor(g), x, subset = haven::as_factor(g) != "C"), f(a ~ g, x, offset = w),
    f(a ~ haven::as_factor(s), x), f(a ~ 1, x, subset = w < 1), f(cbind(w) ~ poly(g, 2), x),
    f(a ~ I(w^2) + factor(g) + s, x), f(a ~ splines::ns(w, 2) + scale(g), x)
  )
  for (call in calls) {
    own <- function(formula, x, ...) matnorm_lm(formula, x, ...)
    fit <- eval(call, list(f = own, x = data))
    expect_equal(coef(fit), coef(eval(call, list(f = lm, x = plain))), info = deparse1(call))
    expect_equal(predict(fit, data[names(fitted(fit)), ]), fitted(fit))
  }
  fit <- fit_visits(a ~ haven::as_factor(g) + w, data)
  expected <- predict(fit, data.frame(g = 2, w = c(1, NA)))
  expect_equal(predict(fit, data.frame(g = "B", w = c(1, -99))), expected)
  recoded <- data.frame(g = haven::labelled(c(7, 7), c(B = 7)), w = c(1, NA))
  expect_equal(predict(fit, recoded), expected)
  expect_refusal(predict(fit, data.frame(g = "D", w = 1)), "\"D\" in `g`")
})

test_that("`subset` finds text as it was typed", {
  set.seed(7)
  data <- transform(typed_trial(), flag = c("", "", "x")[id])
  data$flag[is.na(data$flag)] <- ""
  expect_identical(nobs(fit_visits(a ~ arm, data, subset = arm != "High ")), 36)
  expect_identical(nobs(fit_visits(a ~ arm, data, subset = flag == "")), 51)
})

test_that("levels that are nearly alike get a warning, as keys do", {
  set.seed(8)
  data <- typed_trial()
  with_levels <- function(levels) matnorm_lm(a ~ site, transform(data, site = rep_len(levels, 54)))
  alike <- list(
    c("Active", "ACTIVE"), c("low dose", "lowdose"), c("low-dose", "Low dose"), c("U.S.", "US"),
    c("arm-1", "arm_1"), c("A1", "\uff21\uff11")
  )
  for (levels in alike) expect_warning(with_levels(levels), "`site`.*levels that differ only")
  expect_silent(with_levels(c("ER+", "ER-", "ER", "1.5", "15", "-15", "Day-7", "Day7", "<5", ">5")))
})

test_that("an absent column brings up its near matches", {
  set.seed(9)
  data <- transform(typed_trial(), Time = age)
  expect_refusal(fit_visits(A ~ arm, data), "Did you mean `a`")
  expect_refusal(fit_visits(a ~ log(dsoe), data), "Did you mean `dose`")
  expect_refusal(fit_visits(a ~ time, data), "Did you mean `Time`")
  expect_refusal(fit_visits(a ~ 1, data, subset = Site == "A"), "Did you mean `site`")
  expect_refusal(fit_visits(a ~ 1, data, offset = know), "Did you mean `known`")
  expect_refusal(matnorm_lm(a ~ 1, data, "id", col = "visits"), "Did you mean `visit`")
  expect_refusal(predict(fit_visits(a ~ age, data), data.frame(AGE = 1)), "Did you mean `AGE`")
  expect_refusal(fit_visits(a ~ 1, utils::read.csv(text = "id\ta\n1\t2")), "tabs.*`sep = ")
})

test_that("a doubtful order is reported in the regression's own words", {
  set.seed(10)
  data <- typed_trial()
  said <- function(levels, order = 1:3, make = factor) {
    data$visit <- make(levels[data$visit], levels[order])
    paste(capture_messages(fit_visits(a ~ 1, data, col_structure = "ar1")), collapse = "")
  }
  weeks <- paste("Week", c(4, 8, 12))
  expect_match(said(weeks, c(3, 1, 2)), "suggest `Week 4`, `Week 8` and `Week 12`")
  expect_match(said(weeks, c(2, 1, 3), ordered), "suggest `Week 4`")
  expect_match(said(c("Baseline", weeks[-1]), c(2, 1, 3)), "suggest `Baseline`")
  expect_identical(c(said(weeks, 3:1), said(c("Nov", "Dec", "Jan"))), c("", ""))
  for (levels in list(c(1, 2, 5), c("I", "II", "III"), c("dawn", "dusk", "night"))) {
    text <- said(levels, make = function(x, levels) x)
    expect_true(nzchar(text) && !grepl("matrix_sample", text))
  }
})

test_that("a one-sided formula is read with its extras", {
  set.seed(11)
  data <- typed_trial()
  read <- read_formula(~ 0 + visit + scale(age), data, list(weights = quote(b / mean(b))))
  learned <- learn_formula(read, 4:54)
  found <- apply_formula(learned$reader, data[6:4, ], "weights")
  expect_equal(found$matrix[, ], learned$matrix[3:1, ], ignore_attr = TRUE)
  expect_equal(found$frame[["(weights)"]], data$b[6:4] / mean(data$b))
})

test_that("labelled integers, and missing codes reached by `$`, are read as plain numbers are", {
  skip_if_not_installed("haven")
  plain <- transform(orthodont(), dose = replace(seq_along(age) %% 7L + 1L, 5:9, NA))
  coded <- plain
  coded$dose <- haven::labelled_spss(replace(plain$dose, 5:9, 99L), c(lost = 99L), na_values = 99L)
  fit <- function(formula, ...) fit_growth(formula, coded, col_structure = "identity", ...)
  peer <- lm(distance ~ log(dose), plain)
  new <- data.frame(dose = c(2.5, 3))
  expect_equal(predict(fit(distance ~ log(dose)), new), predict(peer, new))
  expect_equal(coef(fit(distance ~ log(coded$dose))), coef(peer), ignore_attr = TRUE)
  found <- matnorm_lm(distance ~ age, coded, subset = coded$dose > 2, offset = coded[["dose"]] / 2)
  expect_equal(coef(found), coef(lm(distance ~ age, plain, dose > 2, offset = dose / 2)))
})
