#' A regression in other packages
#'
#' Each contrast of a regression has its own degrees of freedom (df), and most packages take one
#' number for all. `df.residual()` and `glance()` give them a safe one: the least df of any
#' coefficient or of the overall mean, rounded down. The field `df.residual` counts the cells less
#' the coefficients, which is too many for a test.
#'
#' | Call | What it gives | The call to use here |
#' | --- | --- | --- |
#' | `car::Anova()`, `linearHypothesis()` | The fit's own F test | |
#' | `lmtest::coeftest()` | The fit's own t tests | |
#' | `parameters::model_parameters()` | The fit's own t tests and intervals | |
#' | marginaleffects | The fit's errors, and normal tests | Add `df = df.residual(fit)` |
#' | `lmtest::coefci()` | The safe df, so wider intervals | `confint()` |
#' | `multcomp::glht()` | The safe df, or your `df` | `emmeans::contrast()` |
#' | `mice::pool()`, `D1()` | The safe df, or your `dfcom` | |
#' | `with(imputations, matnorm_lm())` | A refusal | `lapply(complete(imputations, "all"), )` |
#' | `emmeans::joint_tests()` | An unscaled F: p is too small in a small study | `anova(fit)` |
#' | emmeans' `counterfactuals` | A refusal: it loses the df | `weights = "proportional"` |
#' | emmeans' prediction intervals | A refusal, unless there is one variance | `predict()` |
#' | `emmeans()` of imputed fits | Pooled errors, with the first fit's df | `mice::pool()` |
#' | `lmtest::waldtest()`, `multcomp::Ftest()` | Unscaled F, and the safe df | `anova(fit, L = )` |
#' | `lmtest::lrtest()` | Chi-squared, uncorrected | `anova(small, large)` |
#' | `car::deltaMethod()` | Normal intervals | `emmeans::regrid()` |
#' | `mice::D3()` | A refusal, or nonsense under REML | `mice::D1(large, small)` |
#' | `car::vif()` with several responses | Nonsense | `vif()` of a fit to one |
#' | `lmtest::bptest()`, `dwtest()` | Tests of ordinary least squares | `plot(fit, "residuals")` |
#' | sandwich, clubSandwich | A refusal | `inference = "sandwich"` |
#'
#' @param object (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param ... (none) Unused.
#' @return A number: `Inf` under `inference = "asymptotic"`, and `NA` if the fit has no tests.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' df.residual(fit)
#' @export
df.residual.matnorm_lm <- function(object, ...) {
  fit <- suppressWarnings(as_inferred_lm(object), "matstein_warning")
  # The overall mean compares no cells within a subject, so it has the df between subjects.
  overall <- block_errors(fit, t(colMeans(lm_matrix(fit))))$df
  df <- c(coefficient_tests(fit)[, "df"], overall)
  if (all(is.na(df))) NA_real_ else max(1, floor(min(df, na.rm = TRUE) + 0.01))
}

# Given no df, other packages would take the normal law.
safe_df <- function(fit) {
  df <- df.residual(fit)
  if (is.na(df)) abort("The fit has no degrees of freedom, and so no tests. See `summary()`.")
  df
}

# The default method would test the first response alone, and without the fit's df.
#' @exportS3Method car::Anova
Anova.matnorm_lm <- function(mod, type = "II", test.statistic = "F", ...) {
  check_dots_empty(...)
  if (!identical(test.statistic, "F")) {
    abort("`test.statistic` must be \"F\". For chi-squared, use `inference = \"asymptotic\"`.")
  }
  stats::anova(mod, type = type)
}

# nolint start: object_name_linter. The packages give the names.

# car's default is chi-squared, and its F is not scaled.
#' @exportS3Method car::linearHypothesis
linearHypothesis.matnorm_lm <- function(model, hypothesis.matrix, rhs = NULL, test = "F",
                                        vcov. = NULL, ...) {
  safe_df(model)
  car <- asNamespace("car")
  table <- car$linearHypothesis.default(model, hypothesis.matrix, rhs, test, vcov., ...)
  is_own <- is.null(vcov.) && !any(c("coef.", "error.df") %in% ...names())
  if (!is_own || is.null(table[["F"]])) {
    return(table)
  }
  fit <- as_inferred_lm(model)
  L <- hypothesis.matrix
  if (is.character(L)) {
    L <- rbind(car$makeHypothesis(names(coef(model, complete = FALSE)), L, rhs))
    L <- L[, -ncol(L)]
  }
  run <- function(fit) list(L = test_contrasts(fit, rbind(L), attr(table, "value")))
  own <- f_table(fit, run, "F test")
  table$Res.Df <- own$DenDF + c(own$NumDF, 0)
  table[2, c("F", "Pr(>F)")] <- own[c("F value", "Pr(>F)")]
  structure(table, heading = c(attr(table, "heading"), attr(own, "heading")))
}

# multcomp's default is the normal law, for which it writes 0.
#' @exportS3Method multcomp::modelparm
modelparm.matnorm_lm <- function(model, coef., vcov., df = NULL, ...) {
  parts <- NextMethod()
  if (is.null(df)) df <- safe_df(model)
  replace(parts, "df", if (is.finite(df)) df else 0)
}

#' @exportS3Method lmtest::coeftest
coeftest.matnorm_lm <- function(x, vcov. = NULL, df = NULL, ...) {
  if (is.null(df)) safe_df(x)
  table <- NextMethod()
  if (is.null(vcov.) && is.null(df)) table[, 4] <- tidy(x)$p.value
  table
}

#' @exportS3Method lmtest::coefci
coefci.matnorm_lm <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (is.null(df)) safe_df(x)
  NextMethod()
}
# nolint end

# Called directly, as for lm(), the default finds the data in the user's frame.
#' @exportS3Method lmtest::waldtest
waldtest.matnorm_lm <- function(object, ..., test = "F") {
  safe_df(object)
  asNamespace("lmtest")$waldtest.default(object, ..., test = test)
}

#' @exportS3Method lmtest::lrtest
lrtest.matnorm_lm <- function(object, ..., name = NULL) {
  # A formula or a term in place of a fit, or nothing, changes the fixed effects.
  restriction <- function(x) if (inherits(x, "matnorm_lm") && x$method == "REML") lm_matrix(x)
  others <- if (...length() > 0) list(...) else list(. ~ 1)
  if (!all(vapply(lapply(others, restriction), identical, NA, restriction(object)))) {
    abort("REML likelihoods compare only for one model matrix. Use `anova()`, or fit all by ML.")
  }
  NextMethod()
}

# Their defaults take the records for independent, or the fit for least squares.
refuse_sandwich <- function() {
  abort(
    "sandwich and clubSandwich do not know the covariance of this fit. Use ",
    "`update(fit, inference = \"sandwich\")`, which is CR2 by subject, with `vcov()`, ",
    "`summary()`, `confint()` and `anova()`."
  )
}

#' @exportS3Method clubSandwich::vcovCR
vcovCR.matnorm_lm <- function(obj, ...) refuse_sandwich()

#' @exportS3Method sandwich::estfun
estfun.matnorm_lm <- function(x, ...) refuse_sandwich()

#' @exportS3Method sandwich::bread
bread.matnorm_lm <- function(x, ...) refuse_sandwich()

#' @exportS3Method sandwich::vcovBS
vcovBS.matnorm_lm <- function(x, ...) refuse_sandwich()
