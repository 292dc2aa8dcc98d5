test_that("relatives have the likelihood and the predictions of the dense model", {
  withr::local_seed(1)
  for (markers in c(20, 100)) {
    relation <- genomic_relation(45, markers)
    lines <- related_lines(relation, 40, missing = 5)
    for (method in c("REML", "ML")) {
      fit <- fit_relatives(lines, relation, id = "line", method = method)
      dense <- dense_relatives(fit, lines, relation)
      effects <- tidy(fit, effects = "random")
      expect_true(fit$converged)
      expect_equal(fit$loglik, dense$loglik, tolerance = 1e-7)
      expect_equal(effects$level, rep(rownames(relation), 3))
      expect_equal(effects$estimate, dense$effects, tolerance = 1e-5)
      expect_equal(effects$std.error, dense$errors, tolerance = 1e-5)
    }
  }
})

test_that("a relation is matched by name, in any order, storage and unit", {
  withr::local_seed(2)
  relation <- genomic_relation(30)
  relation <- relation * outer(1:30 %% 5, 1:30 %% 5, "==")
  lines <- related_lines(relation)
  lines <- rbind(lines, transform(lines, a = a + rnorm(30)))
  fit_with <- function(relation) fit_relatives(lines, relation, formula = a ~ x)
  fit <- fit_with(relation)
  forms <- list(
    relation[sample(30), sample(30)], as.data.frame(relation), `rownames<-`(relation, NULL),
    Matrix::Matrix(relation, sparse = TRUE), Matrix::Matrix(relation, sparse = FALSE)
  )
  for (form in forms) {
    effects <- ranef(fit_with(form))$line
    expect_equal(effects[rownames(relation), ], ranef(fit)$line[, 1], tolerance = 1e-5)
  }
  expect_equal(VarCorr(fit_with(1e8 * relation))$line * 1e8, VarCorr(fit)$line, tolerance = 1e-5)
  unrelated <- fit_with(`dimnames<-`(diag(30), dimnames(relation)))
  expect_equal(tidy(unrelated), tidy(matnorm_lm(a ~ x + (1 | line), lines)), tolerance = 1e-5)
})

test_that("a bad relation is refused by name, and a rounded one is not", {
  withr::local_seed(3)
  relation <- genomic_relation(30, 10)
  dimnames(relation) <- rep(list(paste0("g", 1:30)), 2)
  lines <- related_lines(relation)
  for (store in list(identity, function(x) Matrix::Matrix(x, sparse = TRUE))) {
    refuses <- function(x, words) {
      expect_error(fit_relatives(lines, store(x)), words, class = "matstein_error")
    }
    refuses(relation[-7, -7], "lacks 1 level of `line`: \"g7\"")
    refuses(relation[c(1:30, 4), c(1:30, 4)], "duplicated names: \"g4\"")
    refuses(relation[-1, -2], "a row but no column for \"g2\"")
    refuses(unname(relation), "needs the levels")
    refuses(relation[, -1], "square")
    refuses(replace(relation, 2, NA), "finite")
    refuses(replace(relation, 2, 0.9), "symmetric, but it holds 0.9 for \"g2\" and \"g1\"")
    refuses(replace(relation, c(2, 31), 5), "negative eigenvalue.*among \"g[12]\" and \"g[12]\"")
    refuses(relation - diag(1e-3, 30), "negative eigenvalue")
    refuses(0 * relation, "0 throughout")
    for (rounded in list(round(relation, 6), signif(relation * (1 + 1e-6 * runif(900)), 6))) {
      expect_s3_class(random_effect(~ 1 | line, relation = store(rounded)), "matstein_random")
    }
  }
  expect_error(fit_relatives(lines, relation, inference = "sandwich"), "independent subjects")
  expect_error(fit_relatives(lines, `dimnames<-`(diag(30), dimnames(relation))), "cannot tell")
})

test_that("the rotation agrees with the dense route", {
  withr::local_seed(4)
  structures <- list("unstructured", "diagonal", "compound", cov_factor(1))
  for (case in 1:6) {
    relation <- genomic_relation(36, markers = c(25, 80)[case %% 2 + 1])
    lines <- related_lines(relation, 32, missing = c(0, 3, 8)[case %% 3 + 1])
    is_restricted <- case <= 4
    arguments <- list(
      cbind(a, b, c) ~ x, lines,
      id = "line", method = if (is_restricted) "REML" else "ML",
      inference = if (is_restricted) "kenward-roger" else "satterthwaite",
      row_structure = if (case %% 4 == 1) "diagonal" else "unstructured",
      random = random_effect(~ 1 | line, structures[[(case - 1) %% 4 + 1]], relation),
      control = flipflop_control(tol = 1e-10)
    )
    rotated <- suppressMessages(do.call(matnorm_lm, arguments))
    # One group changes nothing but the route.
    arguments[[2]]$everyone <- "all"
    dense <- suppressMessages(do.call(matnorm_lm, c(arguments, group = "everyone")))
    expect_false(is.null(rotated$covariance$spectrum))
    expect_null(dense$covariance$spectrum)
    new <- data.frame(
      line = rownames(relation)[c(1, 33:35)], x = 1, a = c(NA, NA, 2, NA), b = NA, c = NA,
      everyone = "all"
    )
    answers <- function(fit) {
      list(
        fit$loglik, tidy(fit), tidy(fit, effects = "covariance")[c("estimate", "std.error")],
        tidy(fit, effects = "random"), predict(fit, type = "conditional", se.fit = TRUE),
        predict(fit, new, "conditional", se.fit = TRUE), predict(fit, new, interval = "prediction"),
        sum(residuals(fit, "whitened")^2, na.rm = TRUE), residuals(fit, "pearson")
      )
    }
    expect_equal(answers(rotated), answers(dense), tolerance = 1e-6)
  }
})

test_that("whitening, draws and solves of relatives have the dense covariance", {
  withr::local_seed(5)
  relation <- genomic_relation(25, 15)
  lines <- related_lines(relation, missing = 4)
  fit <- fit_relatives(lines, relation, id = "line")
  seen <- !is.na(unlist(lines[c("a", "b", "c")]))
  covariance <- kronecker(VarCorr(fit)$line, relation[lines$line, lines$line]) +
    kronecker(VarCorr(fit)$residual, diag(25))
  form <- canonical_form(as_lm(fit))
  operator <- function(operation) transform_relatives(form, diag(71), operation)
  expect_equal(tcrossprod(operator("colour")), covariance[seen, seen], tolerance = 1e-6)
  expect_equal(operator("whiten") %*% operator("colour"), diag(71), tolerance = 1e-6)
  expect_equal(operator("solve"), crossprod(operator("whiten")), tolerance = 1e-6)
  expect_equal(is.na(simulate(fit)$sim_1), is.na(residuals(fit)))
  own <- lines$line[complete.cases(lines)][1]
  expect_equal(
    getVarCov(fit, own, "marginal"), relation[own, own] * VarCorr(fit)$line + VarCorr(fit)$residual,
    tolerance = 1e-6, ignore_attr = TRUE
  )
  expect_length(matnorm_outliers(fit)$distance, 25)
  expect_error(predict(fit, data.frame(line = "new", x = 0), "conditional"), "lacks 1 level")
})

test_that("other terms of the same subjects are rotated too", {
  withr::local_seed(6)
  relation <- genomic_relation(30, 20)
  lines <- related_lines(relation, 27, missing = 4)
  cells <- data.frame(line = lines$line, trait = gl(3, 27), y = unlist(lines[3:5]), everyone = 1)
  answers <- function(...) {
    fit <- suppressMessages(matnorm_lm(
      y ~ trait + (1 | line), cells,
      id = "line", col = "trait", col_structure = "diagonal",
      random = random_effect(~ 1 | line, relation = relation), ...
    ))
    list(fit$loglik, tidy(fit), tidy(fit, effects = "random"), predict(fit, type = "conditional"))
  }
  expect_equal(answers(), answers(group = "everyone"), tolerance = 1e-6)
})

test_that("anova() knows which models of relatives are nested", {
  withr::local_seed(7)
  relation <- genomic_relation(20)
  lines <- related_lines(relation, missing = 2)
  fit_with <- function(...) as_lm(fit_relatives(lines, ..., formula = cbind(a, b) ~ x, id = "line"))
  fit <- fit_with(relation)
  expect_equal(nested_covariance(fit, fit_with(relation, row_structure = "diagonal")), "inside")
  expect_equal(nested_covariance(fit, fit_with(relation^2)), "no")
  none <- matnorm_lm(cbind(a, b) ~ x, lines, id = "line")
  expect_equal(nested_covariance(fit, as_lm(none)), "boundary")
})
