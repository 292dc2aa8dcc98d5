test_that("covariance models are compared exactly where they are nested", {
  data <- orthodont()[-c(4, 7, 50), ]
  keyed <- function(...) quietly(fit_growth(data = data, ...))
  mixed <- function(formula) fit_slopes(formula, data[rev(seq_len(nrow(data))), ])
  intercept <- mixed(distance ~ Sex * age + (1 | Subject))
  slopes <- mixed(distance ~ Sex * age + (age | Subject))
  serial <- keyed(col_structure = "ar1")
  verdict <- function(small, large) {
    table <- anova(small, large, method = "chisq")
    heading <- paste(attr(table, "heading"), collapse = " ")
    if (is.na(table$Chisq[2])) {
      "none"
    } else {
      if (grepl("conservative", heading)) "boundary" else "inside"
    }
  }
  expect_identical(verdict(intercept, slopes), "boundary")
  expect_identical(verdict(slopes, keyed()), "inside")
  expect_identical(verdict(keyed(col_structure = "identity"), intercept), "boundary")
  expect_identical(verdict(intercept, keyed(col_structure = "toeplitz")), "inside")
  expect_identical(verdict(serial, keyed(col_structure = "ar1", nugget = TRUE)), "boundary")
  expect_identical(verdict(serial, keyed(col_structure = "ar1", group = "Sex")), "inside")
  expect_identical(verdict(keyed(col_structure = cov_ar1("age")), keyed()), "inside")
  expect_identical(verdict(serial, slopes), "none")
  expect_identical(verdict(keyed(col_structure = "ar1", group = "Sex"), keyed()), "none")
  expect_identical(verdict(keyed(col_structure = "ar1", weights = seq_along(age)), keyed()), "none")
  expect_identical(
    verdict(
      mixed(distance ~ Sex * age + (1 | Subject)),
      keyed(col_structure = cov_ar1(heterogeneous = TRUE))
    ),
    "none"
  )
  peers <- lapply(
    c(~ 1 | Subject, ~ age | Subject),
    function(random) nlme::lme(distance ~ Sex * age, data, random)
  )
  expect_equal(
    anova(intercept, slopes, method = "chisq")$Chisq[2], 2 * diff(vapply(peers, logLik, 0)),
    tolerance = 1e-4
  )
  table <- anova(intercept, slopes, method = "simulation", replicates = 19)
  expect_gte(table$`Pr(>Chisq)`[2], pchisq(table$Chisq[2], 2, lower.tail = FALSE))
})

test_that("anova() knows the same data under other keys, and other data", {
  set.seed(1)
  cells <- random_trial(2, 3, 30, 0.1)
  cells$y <- round(cells$y, 1)
  levels(cells$row) <- c("a", "b")
  wide <- transform(cells[cells$row == "a", ], a = y, b = cells$y[cells$row == "b"])
  long <- fit_trial(y ~ 0 + row + row:age, cells)
  turned <- matnorm_lm(y ~ 0 + row + row:age, cells, "id", "col", "row", "ar1")
  joined <- matnorm_lm(y ~ 0 + row + row:age, cells, "id", col = c("row", "col"))
  several <- matnorm_lm(cbind(a, b) ~ age, wide, "id", col = "col", separable = FALSE)
  expect_equal(several$loglik, joined$loglik)
  table <- anova(turned, long, several, method = "chisq")
  expect_equal(table$Df[-1], c(4, 13))
  expect_equal(table$Chisq[3], anova(long, joined, method = "chisq")$Chisq[2])
  expect_lt(anova(long, several, method = "simulation", replicates = 19)$`Pr(>Chisq)`[2], 1)
  cells$y[1:2] <- cells$y[1:2] + 1
  expect_refusal(anova(fit_trial(y ~ 0 + row + row:age, cells), several), "different data")
})
