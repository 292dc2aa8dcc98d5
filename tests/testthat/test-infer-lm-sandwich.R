# Pustejovsky and Tipton's denominator df for the coefficients `at`, from the whole hat matrix.
dense_hotelling_df <- function(dense, at) {
  X <- matrix_power(dense$covariance(dense$theta), -1 / 2) %*% dense$X
  leave <- diag(nrow(X)) - X %*% dense$vcov %*% t(X)
  weights <- matrix_power(leave * outer(dense$cells$id, dense$cells$id, "=="), -1 / 2) %*%
    X %*% dense$vcov[, at] %*% matrix_power(dense$vcov[at, at, drop = FALSE], -1 / 2)
  subjects <- split(seq_len(nrow(X)), dense$cells$id)
  spread <- function(i, j) {
    own <- crossprod(weights[i, , drop = FALSE], leave[i, j] %*% weights[j, , drop = FALSE])
    sum(own * t(own)) + sum(diag(own))^2
  }
  total <- sum(unlist(Map(spread, subjects, rep(subjects, each = length(subjects)))))
  length(at) * (length(at) + 1) / total - length(at) + 1
}

test_that("the sandwich's F test has the dense df, for few contrasts and for many", {
  set.seed(1)
  cells <- random_trial(2, 3, 60, 0.15)
  cells$site <- factor(cells$id %/% 2 %% 10)
  formula <- y ~ g * col + dose + site
  fit <- fit_trial(formula, cells, inference = "sandwich")
  dense <- dense_regression(formula, cells, fit)
  for (at in list(2, 2:3, 1:4, 6:14)) {
    expect_equal(anova(fit, L = names(coef(fit))[at])$DenDF, dense_hotelling_df(dense, at))
  }
})

test_that("a complete array has the sandwich tests of its table", {
  set.seed(2)
  cells <- random_trial(2, 3, 40)
  x <- trial_array(cells)
  array <- matnorm_lm(x ~ g + age, trial_subjects(cells), inference = "sandwich")
  cells$cell <- interaction(cells$row, cells$col)
  cells$b <- 1 * (cells$g == "b")
  table <- fit_trial(y ~ 0 + cell + cell:b + cell:age, cells, inference = "sandwich")
  for (at in list(7, c(2, 9), 7:18)) {
    L <- diag(18)[at, ]
    expect_equal(anova(array, L = L), anova(table, L = L), tolerance = 1e-6)
  }
})
