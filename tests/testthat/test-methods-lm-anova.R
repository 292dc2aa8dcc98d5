test_that("Kenward and Roger's test is Hotelling's where that is exact", {
  data <- orthodont()
  x <- matrix_sample(data, "Subject", col = "age", value = "distance")
  sex <- data$Sex[match(dimnames(x)[[3]], data$Subject)]
  exact <- unname(summary(manova(t(x[1, , ]) ~ sex), test = "Hotelling")$stats[1, c(4, 5, 3, 6)])
  as_values <- function(table) unlist(table, use.names = FALSE)
  expect_equal(as_values(anova(matnorm_lm(x ~ sex, inference = "kenward-roger"))), exact)
  fit <- fit_growth(distance ~ 0 + factor(age) + factor(age):Sex, inference = "kenward-roger")
  expect_equal(as_values(anova(fit)[2, ]), exact, tolerance = 1e-6)
  expect_equal(as_values(anova(fit, L = names(coef(fit))[5:8])), exact, tolerance = 1e-6)
})

test_that("compound symmetry gives the split-plot analysis", {
  data <- transform(orthodont(), year = factor(age))
  strata <- summary(aov(distance ~ Sex * year + Error(factor(as.character(Subject))), data))
  expected <- rbind(strata[[1]][[1]][1, ], strata[[2]][[1]][1:2, ])
  for (inference in c("satterthwaite", "kenward-roger")) {
    fit <- fit_growth(
      distance ~ Sex * year, data, col_structure = "compound", inference = inference
    )
    table <- anova(fit, type = "II")
    expect_equal(table$DenDF, c(25, 75, 75), tolerance = 1e-6)
    expect_equal(table$`F value`, expected$`F value`, tolerance = 1e-6)
  }
})

test_that("types II and III are those of least squares, under any contrasts", {
  set.seed(1)
  cells <- random_trial(1, 3, 21, 0.2)
  formula <- y ~ g * col + age
  fit <- fit_trial(formula, cells, col_structure = "identity")
  summed <- lm(formula, cells, contrasts = list(g = "contr.sum", col = "contr.sum"))
  expect_equal(anova(fit)$`Pr(>F)`, drop1(summed, ~., test = "F")$`Pr(>F)`[-1])
  additive <- drop1(lm(y ~ g + col + age, cells))$`Sum of Sq`[2:3]
  expect_equal(anova(fit, type = 2)$`F value`[1:2], additive / 1:2 / sigma(summed)^2)
  helmert <- fit_trial(formula, cells, contrasts = list(col = "contr.helmert"))
  expect_equal(
    anova(helmert)$`F value`, anova(fit_trial(formula, cells))$`F value`, tolerance = 1e-6
  )
  empty <- fit_trial(formula, cells[cells$g == "a" | cells$col != 3, ])
  expect_identical(anova(empty, type = 2)$NumDF, c(1, 2, 1, 1))
  expect_refusal(anova(empty, L = "gb:col3"), "not estimable")
})

test_that("a test of one contrast is its t test", {
  for (inference in names(inference_names)) {
    fit <- fit_growth(inference = inference)
    table <- anova(fit, L = c(`SexFemale:age` = 2))
    expected <- summary(fit)$coefficients[4, ]
    expect_equal(
      unlist(table, use.names = FALSE), unname(c(1, expected[3], expected[4]^2, expected[5]))
    )
  }
  expect_identical(anova(fit, L = rbind(c(0, 0, 1, 0), c(0, 0, 2, 0)))$NumDF, 1)
  expect_refusal(anova(fit, L = 1:3), "3 columns")
  expect_refusal(anova(fit, L = "sex"), "which the fit lacks")
  expect_refusal(anova(fit, L = numeric(4)), "is zero")
  expect_refusal(anova(fit, type = 1), "`type` must be")
})

test_that("the sandwich's test of a mean vector is Hotelling's", {
  set.seed(2)
  x <- random_sample(2, 2, 12)
  values <- t(matrix(x, 4))
  squared <- 12 * mahalanobis(colMeans(values), 0, cov(values))
  table <- anova(matnorm_lm(x ~ 1, inference = "sandwich"), L = diag(4))
  expect_equal(c(table$DenDF, table$`F value`), c(8, squared * 8 / 44))
})

test_that("tests that cannot hold their size say so", {
  set.seed(3)
  x <- random_sample(4, 12, 10)
  subjects <- data.frame(z = rnorm(10))
  expect_output(print(anova(matnorm_lm(x ~ z, subjects))), "tests \\(Kenward-Roger\\)")
  expect_warning(
    table <- anova(matnorm_lm(x ~ z, subjects, inference = "sandwich")), "too few observations"
  )
  expect_true(is.na(table$`Pr(>F)`))
  fit <- fit_growth(distance ~ age + I(Subject == "M01"), inference = "sandwich")
  expect_warning(
    errors <- column_of(fit, "Std. Error"), "rest on one observation alone: observation `M01`"
  )
  expect_identical(is.na(errors), c(FALSE, FALSE, TRUE))
})

test_that("the default test is Hotelling's where Satterthwaite's would reject too often", {
  set.seed(6)
  x <- random_sample(1, 6, 14)
  g <- gl(2, 7)
  values <- t(x[1, , ])
  exact <- summary(manova(values ~ g))$stats[1, "Pr(>F)"]
  cells <- data.frame(y = c(values), id = 1:14, g, visit = gl(6, 14))
  for (method in c("REML", "ML")) {
    array <- matnorm_lm(x ~ g, method = method)
    long <- matnorm_lm(y ~ 0 + visit + visit:g, cells, "id", col = "visit", method = method)
    tables <- rbind(
      anova(array), anova(array, L = diag(12)[7:12, ]), anova(long)[2, ],
      anova(matnorm_lm(values ~ g, data.frame(g), method = method))
    )
    expect_equal(tables$`Pr(>F)`, rep(exact, 4), tolerance = 1e-5)
  }
})

test_that("only the tests that need it are Kenward and Roger's, with missing cells too", {
  set.seed(7)
  cells <- random_trial(3, 4, 12, 0.1)
  fit <- fit_trial(y ~ age + row:col, cells)
  table <- anova(fit)
  expect_output(print(table), "Satterthwaite; Kenward-Roger for `row:col`")
  expect_equal(table$`Pr(>F)`[1], column_of(fit, "Pr(>|t|)")[2])
  adjusted <- anova(fit_trial(y ~ age + row:col, cells, inference = "kenward-roger"))
  expect_equal(unlist(table[2, ]), unlist(adjusted[2, ]))
})

test_that("the default test of a large array has uniform p-values", {
  set.seed(8)
  g <- gl(2, 5)
  p_value <- function(x) anova(matnorm_lm(x ~ g))$`Pr(>F)`
  expect_gt(ks.test(replicate(40, p_value(random_sample(36, 12, 10))), "punif")$p.value, 0.01)
})

test_that("a large array's closed forms agree with its observed information", {
  set.seed(4)
  x <- random_sample(4, 7, 150)
  subjects <- data.frame(z = rnorm(150))
  for (structure in c("unstructured", "compound", "diagonal")) {
    observed <- as_inferred_lm(matnorm_lm(x ~ z, subjects, row_structure = structure))
    expected <- observed
    expected$uncertainty$axes <- NULL
    expect_equal(
      coefficient_tests(expected)[, "df"], coefficient_tests(observed)[, "df"], tolerance = 0.05
    )
    expect_equal(
      parameter_table(expected)$std.error, parameter_table(observed)$std.error, tolerance = 0.05
    )
    expect_equal(
      balanced_hypothesis(expected, t(0:1)), balanced_hypothesis(observed, t(0:1)), tolerance = 0.05
    )
  }
})

test_that("fits are compared by their likelihoods", {
  data <- orthodont()
  small <- fit_growth(distance ~ Sex + age, method = "ML", col_structure = "compound")
  large <- fit_growth(method = "ML", col_structure = "compound")
  peer <- function(formula) {
    nlme::gls(formula, data, nlme::corCompSymm(form = ~ 1 | Subject), method = "ML")
  }
  statistic <- 2 * c(logLik(peer(distance ~ Sex * age)) - logLik(peer(distance ~ Sex + age)))
  table <- anova(small, large, method = "chisq")
  expect_equal(table$`Pr(>Chisq)`[2], pchisq(statistic, 1, lower.tail = FALSE), tolerance = 1e-6)
  set.seed(1)
  state <- .Random.seed
  corrected <- anova(small, large, method = "simulation", replicates = 19)
  expect_identical(.Random.seed, state)
  expect_output(print(corrected), "Bartlett's correction from 19")
  fixed <- fit_growth(distance ~ Sex + offset(age), method = "ML", col_structure = "compound")
  expect_identical(anova(fixed, small, method = "chisq")$Df[2], 1)
  other <- fit_growth(distance ~ age, method = "ML")
  expect_output(print(anova(other, large)), "no test")
})

test_that("the simulated correction is Bartlett's", {
  set.seed(5)
  x <- random_sample(1, 3, 8)
  subjects <- data.frame(z = rnorm(8))
  fits <- lapply(c(x ~ 1, x ~ z), matnorm_lm, subjects, method = "ML")
  table <- anova(fits[[1]], fits[[2]])
  scale <- table$Chisq[2] / qchisq(table$`Pr(>Chisq)`[2], 3, lower.tail = FALSE)
  expect_equal(scale, 8 / (8 - 2 - 1.5), tolerance = 0.15)
})

test_that("likelihoods that cannot be compared are refused", {
  fit <- fit_growth()
  expect_refusal(anova(fit, fit_growth(distance ~ age)), "different fixed effects")
  expect_refusal(anova(fit, fit_growth(method = "ML")), "REML and by ML")
  expect_refusal(anova(fit, fit_growth(log(distance) ~ Sex * age)), "different data")
  expect_refusal(anova(fit, lm(1:3 ~ 1)), "a fit from `matnorm_lm")
  expect_refusal(anova(fit, fit, type = 2), "of one fit")
  ratio <- function(formula) {
    anova(fit_growth(formula, col_structure = "ar1"), fit, method = "chisq")$Chisq
  }
  expect_equal(ratio(distance ~ Sex * I(age / 10)), ratio(distance ~ Sex * age))
})

test_that("type III tests with empty cells are orthogonal to the interaction, as SAS's are", {
  set.seed(8)
  cells <- transform(random_trial(1, 3, 40, 0.1), g = factor(id %% 3))
  cells <- cells[as.integer(cells$g) != as.integer(cells$col), ]
  means <- lm(y ~ 0 + cell + age, transform(cells, cell = interaction(g, col, drop = TRUE)))
  # On the cells 21, 31, 12, 32, 13 and 23: zero sums in each column, and orthogonal to the one
  # interaction contrast, which is (1, -1, -1, 1, 1, -1).
  L <- cbind(rbind(c(1, -1, 1, -1, 0, 0), c(0, 0, 1, -1, 1, -1)), 0)
  effects <- L %*% coef(means)
  expected <- sum(effects * solve(L %*% vcov(means) %*% t(L), effects)) / 2
  for (coding in c("contr.treatment", "contr.poly")) {
    table <- anova(fit_trial(
      y ~ g * col + age, cells, col_structure = "identity", contrasts = list(g = coding)
    ))
    expect_identical(table$NumDF, c(2, 2, 1, 1))
    expect_equal(table$`F value`[1], expected)
  }
})

test_that("a type III test averages over the levels that are nested in each of its own", {
  set.seed(9)
  cells <- transform(random_trial(1, 2, 30), site = factor(id %% 5), g = id %% 5 < 2)
  means <- lm(y ~ 0 + site, cells)
  L <- c(1 / 2, 1 / 2, -1 / 3, -1 / 3, -1 / 3)
  table <- anova(fit_trial(y ~ g / site, cells, col_structure = "identity"))
  expect_equal(table$`F value`[1], sum(L * coef(means))^2 / sum(L * vcov(means) %*% L))
})

test_that("a type III test keeps contrasts that have too few columns", {
  set.seed(10)
  cells <- transform(random_trial(1, 4, 15, 0.3), trend = as.integer(col) - 2.5)
  expect_equal(
    anova(fit_trial(y ~ g * col, cells, contrasts = list(col = cbind(1:4))))$`F value`,
    anova(fit_trial(y ~ g * trend, cells))$`F value`, tolerance = 1e-6
  )
})

test_that("the method for car's Anova() tests every response, with the fit's df", {
  fit <- fit_growth(cbind(distance, noise = sin(seq_along(age))) ~ Sex * age)
  expect_identical(Anova.matnorm_lm(fit), anova(fit, type = "II"))
  expect_identical(Anova.matnorm_lm(fit, type = 3)$NumDF, c(2, 2, 2))
  expect_refusal(Anova.matnorm_lm(fit, test.statistic = "Chisq"), "asymptotic")
})
