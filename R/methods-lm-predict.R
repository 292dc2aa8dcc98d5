#' Predict from a regression
#'
#' The mean at given covariates, or a subject's missing responses given those that were observed.
#'
#' For `type = "conditional"`, a table of `newdata` holds the keys and the response, with `NA` where
#' it is to be predicted. Lines with one `id` are one subject, who need not be in the fit's data.
#' Observed responses come back as they are, with an error of 0. The error of the others is that of
#' a new response about its prediction. It includes the error in the coefficients, and takes the
#' covariance as known. For an array, `newdata` is a list of the covariates and the new array, under
#' its name in the formula. They are matched by `id` if the fit's were.
#'
#' Under any covariance but one plain Kronecker product, a subject with no response in `newdata` is
#' conditioned on the fit's own data, and the response's column may be left out. With random terms
#' and independent residuals, that gives lme4's predictions; `"mean"` is its `re.form = NA`.
#'
#' A prediction is `NA` if a covariate is missing, or if it depends on an aliased coefficient.
#'
#' @param object (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param newdata (data frame, list or `NULL`) The covariates. `NULL` takes the lines that were
#'   fitted.
#' @param type (string) `"mean"` or `"conditional"`. `"response"` is the same as `"mean"`.
#' @param se.fit (flag) Whether to give standard errors.
#' @param interval (string) `"confidence"` for the mean, or `"prediction"` for a new response, which
#'   needs the keys `row` and `col` in `newdata`. A conditional prediction has only the second.
#' @param level (number) The coverage of the intervals.
#' @param ... (none) Unused.
#' @return The predictions, shaped as the response is: a vector, a matrix or an array. With an
#'   `interval`, a vector becomes a matrix of `fit`, `lwr` and `upr`, and the others a list of those
#'   three. With `se.fit`, the result is a list of that `fit`, `se.fit` and `df`.
#' @seealso [fitted()][fitted.matnorm_lm], and the emmeans package for marginal means.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' predict(fit, data.frame(Sex = "Female", age = c(9, 13)), interval = "confidence")
#'
#' girl <- data.frame(Subject = "new", Sex = "Female", age = c(8, 10, 14), distance = c(24, 25, NA))
#' predict(fit, girl, type = "conditional", interval = "prediction")
#'
#' slopes <- matnorm_lm(distance ~ age + (age | Subject), nlme::Orthodont)
#' predict(slopes, data.frame(Subject = c("F01", "new"), age = 16), type = "conditional")
#' @export
predict.matnorm_lm <- function(object, newdata = NULL, type = c("mean", "conditional"),
                               se.fit = FALSE, interval = c("none", "confidence", "prediction"),
                               level = 0.95, ...) {
  check_dots_empty(...)
  if (identical(type, "response")) type <- "mean"
  is_conditional <- as_choice(type, "type", c("mean", "conditional")) == "conditional"
  interval <- as_choice(interval, "interval", c("none", "confidence", "prediction"))
  level <- as_level(level, "level")
  errors <- if (as_flag(se.fit, "se.fit") || interval != "none") "df" else "none"
  fit <- if (errors == "none") as_lm(object) else as_inferred_lm(object)
  lines <- lines_to_predict(fit, newdata, is_conditional, interval)
  found <- (if (is_conditional) predict_conditional else predict_mean)(fit, lines, errors)
  shape <- function(values) {
    values <- in_given_shape(values, lines$layout, lines$names)
    if (is.null(newdata)) with_dropped_lines(values, fit) else values
  }
  result <- shape(found$fit)
  if (interval != "none") {
    own <- if (interval == "prediction" && !is_conditional) line_variances(fit, lines) else 0
    # A mean that is known exactly has no df.
    half <- sqrt(found$variance + own) *
      stats::qt((1 + level) / 2, replace(found$df, found$variance == 0, Inf))
    result <- list(fit = result, lwr = shape(found$fit - half), upr = shape(found$fit + half))
    if (fit$layout$form == "long") result <- do.call(cbind, result)
  }
  if (se.fit) {
    list(fit = result, se.fit = shape(sqrt(found$variance)), df = shape(found$df))
  } else {
    result
  }
}

lines_to_predict <- function(fit, newdata, is_conditional, interval) {
  if (is_conditional && interval == "confidence") {
    abort("A conditional prediction is of a response, so its interval is `\"prediction\"`.")
  }
  if (is.null(newdata)) {
    return(own_lines(fit))
  }
  # Under a sum of terms, the fit's own data can stand in for the response.
  is_bare <- !is_matrix_normal(fit) && fit$layout$form != "array" &&
    !any(response_of(fit)$needs %in% names(newdata))
  is_placed <- is_conditional || interval == "prediction"
  lines <- new_lines(fit, newdata, is_placed, is_conditional && !is_bare, is_conditional)
  lines$response <- lines$response %||% matrix(
    NA_real_, nrow(lines$matrix), length(fit$layout$offsets)
  )
  lines
}

# As na.exclude() asks.
with_dropped_lines <- function(values, fit) {
  if (fit$layout$form != "array") {
    return(stats::naresid(fit$na.action, values))
  }
  if (!inherits(fit$na.action, "exclude")) {
    values
  } else {
    values[, , stats::naresid(fit$na.action, seq_len(fit$n)), drop = FALSE]
  }
}
