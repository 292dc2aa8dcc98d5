#' Coefficients of a regression, and its other parts
#'
#' The methods that [lm()] has for taking a fit apart. Standard errors and degrees of freedom follow
#' the fit's `inference`, and [update()] refits with another.
#'
#' `logLik()` counts the coefficients among the parameters, under REML too, so that [AIC()] and
#' [BIC()] agree with `nlme::gls()`. `nobs()` counts the observed cells, and `deviance()` is minus
#' twice the log-likelihood. `sigma()` is the residual standard deviation, if all cells share one.
#' [drop1()] and [step()] need a fit by ML. As for [lm()], they and [update()] look for the data
#' again, by name.
#'
#' `glance()` has AIC, AICC and BIC by either `convention`. SAS's leaves out the coefficients under
#' REML, and any parameter on the boundary. Its BIC counts the subjects, if they are independent.
#'
#' @param object,x,formula,fit (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param complete (flag) Whether aliased coefficients are included, as `NA`.
#' @param parm (character, integer or `NULL`) Which coefficients.
#' @param level,conf.level (number) The coverage of the intervals.
#' @param conf.int (flag) Whether to add intervals.
#' @param effects (string) `"fixed"` for the coefficients. `"covariance"` for the parameters of the
#'   covariance, with errors from the observed information; one on the boundary has none. `"random"`
#'   for the predicted effects, with their prediction errors. `"correlation"` for the
#'   correlations within each random term, such as genetic ones, and within an unstructured residual
#'   beside it, with errors by the delta method. `vcov()` takes the first two.
#' @param exponentiate (flag) Whether to give `exp()` of the estimates and intervals, for a response
#'   that is a logarithm.
#' @param parametric,REML (flag) For other packages, which pass them. They must agree with the fit.
#' @param convention (string) `"R"` as in nlme, or `"SAS"` as in PROC MIXED and mmrm.
#' @param scale,k (number) As in [extractAIC()]. `scale` is unused.
#' @param ... (none) Unused.
#' @return `coef()` gives a named vector, and `vcov()`, `confint()` and `model.matrix()` matrices.
#'   `tidy()` gives a data frame with a row for each coefficient, and `glance()` one with one row.
#'   With several responses or an array, the model matrix is the one that they share.
#' @seealso [summary()][summary.matnorm_lm] and [anova()][anova.matnorm_lm].
#'   [df.residual()][df.residual.matnorm_lm] says what other packages make of a fit.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' confint(fit)
#' tidy(update(fit, inference = "sandwich"))
#' tidy(update(fit, col_structure = "ar1"), effects = "covariance")
#' glance(fit)
#' @export
coef.matnorm_lm <- function(object, complete = TRUE, ...) {
  check_dots_empty(...)
  fit <- read_lm(object)
  if (as_flag(complete, "complete")) fit$coefficients else fit$coefficients[fit$design$is_estimable]
}

#' @rdname coef.matnorm_lm
#' @export
vcov.matnorm_lm <- function(object, complete = TRUE, ..., effects = c("fixed", "covariance")) {
  check_dots_empty(...)
  if (as_choice(effects, "effects", c("fixed", "covariance")) == "covariance") {
    return(parameter_covariance(as_lm(object)))
  }
  check_parameter_count(length(read_lm(object)$coefficients), "The covariance of this fit")
  fit <- as_inferred_lm(object)
  is_estimable <- fit$design$is_estimable
  covariance <- matrix(NA_real_, length(is_estimable), length(is_estimable))
  dimnames(covariance) <- rep(list(names(fit$coefficients)), 2)
  covariance[is_estimable, is_estimable] <- estimable_covariance(fit)
  if (any(fit$sandwich$weights == 0)) {
    is_unknown <- is.na(coefficient_tests(fit)[, "Std. Error"])
    covariance[is_unknown, ] <- covariance[, is_unknown] <- NA
  }
  if (as_flag(complete, "complete")) {
    covariance
  } else {
    covariance[is_estimable, is_estimable, drop = FALSE]
  }
}

#' @rdname coef.matnorm_lm
#' @export
confint.matnorm_lm <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots_empty(...)
  level <- as_level(level, "level")
  table <- coefficient_tests(as_inferred_lm(object))
  if (!is.null(parm)) {
    table <- table[match_coefficients(parm, rownames(table), "parm"), , drop = FALSE]
  }
  limits <- coefficient_limits(table, level)
  dimnames(limits) <- list(rownames(table), percent_labels(level))
  limits
}

coefficient_limits <- function(table, level) {
  table[, "Estimate"] +
    (table[, "Std. Error"] * stats::qt((1 + level) / 2, table[, "df"])) %o% c(-1, 1)
}

#' @rdname coef.matnorm_lm
#' @export
tidy.matnorm_lm <- function(x, conf.int = FALSE, conf.level = 0.95,
                            effects = c("fixed", "covariance", "random", "correlation"),
                            exponentiate = FALSE, ..., parametric = TRUE) {
  check_dots_empty(...)
  check_flag_is(parametric, "parametric", TRUE, "there are no smooth terms. Leave it out")
  fit <- as_inferred_lm(x, "x")
  effects <- as_choice(effects, "effects", c("fixed", "covariance", "random", "correlation"))
  if (effects != "fixed") {
    check_flag_is(conf.int, "conf.int", FALSE, "intervals are for the fixed effects")
    check_flag_is(exponentiate, "exponentiate", FALSE, "it is for the fixed effects")
    tables <- c(
      covariance = parameter_table, random = effect_table, correlation = correlation_table
    )
    return(tables[[effects]](fit))
  }
  tests <- coefficient_tests(fit)
  table <- data.frame(rownames(tests), unname(tests[, c(1, 2, 4, 3, 5), drop = FALSE]))
  names(table) <- c("term", "estimate", "std.error", "statistic", "df", "p.value")
  if (as_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- coefficient_limits(
      tests, as_level(conf.level, "conf.level")
    )
  }
  logs <- if (as_flag(exponentiate, "exponentiate")) {
    intersect(c("estimate", "conf.low", "conf.high"), names(table))
  }
  table[logs] <- lapply(table[logs], exp)
  table
}

#' @rdname coef.matnorm_lm
#' @export
glance.matnorm_lm <- function(x, ..., convention = c("R", "SAS")) {
  check_dots_empty(...)
  fit <- as_lm(x, "x")
  criteria <- information_criteria(fit, as_choice(convention, "convention", c("R", "SAS")))
  data.frame(
    nobs = fit$n_cells, n = fit$n, rows = nrow(fit$errors), cols = ncol(fit$errors),
    n.missing = fit$n_missing, n.parameters = fit$n_parameters, method = fit$method,
    logLik = fit$loglik, AIC = criteria$AIC, BIC = criteria$BIC, iterations = fit$iterations,
    converged = fit$converged, df.residual = df.residual(x), AICC = criteria$AICC
  )
}

#' @rdname coef.matnorm_lm
#' @export
logLik.matnorm_lm <- function(object, ..., REML = NULL) { # nolint: object_name_linter.
  check_dots_empty(...)
  fit <- read_lm(object)
  is_restricted <- fit$method == "REML"
  check_flag_is(REML, "REML", is_restricted, "the fit is by the other method. Use `update()`")
  structure(
    fit$loglik,
    df = fit$n_parameters, nall = fit$n_cells, nobs = fit$n_cells - is_restricted * fit$rank,
    class = "logLik"
  )
}

#' @rdname coef.matnorm_lm
#' @export
nobs.matnorm_lm <- function(object, ...) read_lm(object)$n_cells

#' @rdname coef.matnorm_lm
#' @importFrom stats deviance
#' @export
deviance.matnorm_lm <- function(object, ...) -2 * read_lm(object)$loglik

#' @rdname coef.matnorm_lm
#' @importFrom stats extractAIC
#' @export
extractAIC.matnorm_lm <- function(fit, scale = 0, k = 2, ...) {
  if (read_lm(fit, "fit")$method == "REML") {
    abort(
      "REML likelihoods cannot compare fixed effects. Test the terms with `anova()`, or fit with ",
      "`method = \"ML\"`."
    )
  }
  c(fit$n_parameters, stats::AIC(fit, k = k))
}

#' @rdname coef.matnorm_lm
#' @importFrom stats sigma
#' @export
sigma.matnorm_lm <- function(object, ...) {
  fit <- as_lm(object)
  terms <- Filter(function(term) term$role == "residual", fitted_terms(fit))
  variances <- range(na.rm = TRUE, unlist(lapply(terms, function(term) {
    # Own times have variances, but no matrix.
    own <- Map(function(matrix, parameters) {
      if (is.null(matrix)) parameters[names(parameters) != "rho"] else diagonal_of(matrix)
    }, term$matrices, term$parameters)
    Reduce(`%o%`, own)
  })))
  if (variances[2] > variances[1] * (1 + 1e-10)) {
    abort("The cells have different variances, so there is no one `sigma()`. See `VarCorr()`.")
  }
  sqrt(variances[1])
}

#' @rdname coef.matnorm_lm
#' @export
formula.matnorm_lm <- function(x, ...) {
  formula <- read_lm(x, "x")$formula
  # The terms have any `.` written out.
  add_bar <- function(side, bar) call("+", side, call("(", bar))
  formula[[3]] <- Reduce(add_bar, x$covariance$bars, x$terms[[length(x$terms)]])
  formula
}

#' @rdname coef.matnorm_lm
#' @export
model.frame.matnorm_lm <- function(formula, ...) {
  if (any(c("data", "subset") %in% names(match.call()))) {
    abort("`model.frame()` gives the lines that were fitted. For others, call it on `terms(fit)`.")
  }
  read_lm(formula, "formula")$frame
}

#' @rdname coef.matnorm_lm
#' @export
model.matrix.matnorm_lm <- function(object, ...) {
  check_dots_empty(...)
  lm_matrix(read_lm(object))
}
