# A regression in the parameters and marginaleffects packages, by their documented extension points.

#' @exportS3Method parameters::model_parameters
model_parameters.matnorm_lm <- function(model, ci = 0.95, exponentiate = FALSE, p_adjust = NULL,
                                        effects = "fixed", verbose = TRUE, ...) {
  check_dots_empty(...)
  as_choice(effects, "effects", "fixed")
  tests <- tidy(model, TRUE, as_level(ci, "ci"), exponentiate = exponentiate)
  tests <- tests[!is.na(tests$estimate), ]
  adjustment <- as_choice(p_adjust %||% "none", "p_adjust", stats::p.adjust.methods)
  table <- data.frame(
    Parameter = tests$term, Coefficient = tests$estimate,
    # There, the error of an exponential is by the delta method.
    SE = tests$std.error * if (exponentiate) tests$estimate else 1,
    CI = ci, CI_low = tests$conf.low, CI_high = tests$conf.high, t = tests$statistic,
    df_error = tests$df, p = stats::p.adjust(tests$p.value, adjustment)
  )
  structure(table,
    class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = ci, model_class = "matnorm_lm", exponentiate = exponentiate, p_adjust = p_adjust,
    pretty_names = stats::setNames(nm = tests$term), verbose = FALSE
  )
}

.onLoad <- function(libname, pkgname) {
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "matnorm_lm"))
}

#' @exportS3Method marginaleffects::get_coef
get_coef.matnorm_lm <- function(model, ...) stats::coef(model, complete = FALSE)

#' @exportS3Method marginaleffects::set_coef
set_coef.matnorm_lm <- function(model, coefs, ...) {
  model$coefficients[!is.na(model$coefficients)] <- coefs
  model
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.matnorm_lm <- function(model, vcov = NULL, ...) {
  if (is.character(vcov) || inherits(vcov, "formula")) {
    abort("For other errors, refit with `update(fit, inference = )` and leave out `vcov`.")
  }
  if (is.function(vcov)) vcov <- vcov(model)
  if (is.matrix(vcov)) vcov else if (!isFALSE(vcov)) stats::vcov(model, complete = FALSE)
}

#' @exportS3Method marginaleffects::get_predict
get_predict.matnorm_lm <- function(model, newdata = NULL, type = "response", ...) {
  as_choice(type, "type", c("response", "mean"))
  fit <- as_lm(model, "model")
  newdata <- as.data.frame(newdata %||% fitted_table(fit))
  mean <- predict_mean(fit, covariate_lines(fit, newdata))$fit
  table <- data.frame(rowid = newdata$rowid %||% seq_len(nrow(mean)), estimate = as.vector(mean))
  if (ncol(mean) > 1) table$group <- rep(response_labels(fit$layout), each = nrow(mean))
  table
}

# marginaleffects asks insight for these. Its defaults would look for the data again, by name.
#' @exportS3Method insight::get_data
get_data.matnorm_lm <- function(x, ...) {
  fit <- read_lm(x, "x")
  table <- fitted_table(fit)
  replace(table, names(fit$variables), fit$variables)
}

# Without the random terms, whose groupings it would take for covariates.
#' @exportS3Method insight::find_formula
find_formula.matnorm_lm <- function(x, ...) {
  formula <- stats::formula(x)
  formula[[3]] <- x$terms[[length(x$terms)]]
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}
