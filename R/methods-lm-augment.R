#' A regression's data, with fitted values and residuals
#'
#' `rstandard()` divides each residual by its own standard error, which is less than the
#' response's since the mean was fitted. These are SAS's Studentized residuals, and those of [lm()]
#' for independent errors. `augment()` puts them beside the data.
#'
#' @param x,model (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param newdata (data frame or `NULL`) Covariates to predict at. `NULL` takes the rows that were
#'   fitted.
#' @param se_fit,interval,conf.level (flag; string; number) As `se.fit`, `interval` and `level` in
#'   [predict()][predict.matnorm_lm].
#' @param ... (none) Unused.
#' @return `rstandard()` is shaped as the response is, and is `NaN` where a value is fitted exactly.
#'   `augment()` gives the data with `.fitted`, any of `.se.fit`, `.lower` and `.upper`, and without
#'   `newdata` also `.resid` and `.std.resid`. With several responses or an array, the rows are
#'   repeated for each, which `.response` names.
#' @seealso [residuals()][residuals.matnorm_lm] and [cooks.distance()][cooks.distance.matnorm_lm].
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' subset(augment(fit), abs(.std.resid) > 2.5)
#' augment(fit, data.frame(Sex = "Female", age = 15), interval = "confidence")
#' @export
augment.matnorm_lm <- function(x, newdata = NULL, se_fit = FALSE, interval = "none",
                               conf.level = 0.95, ...) {
  check_dots_empty(...)
  fit <- as_lm(x, "x")
  x$na.action <- NULL
  found <- stats::predict(x, newdata,
    se.fit = as_flag(se_fit, "se_fit"), interval = interval,
    level = as_level(conf.level, "conf.level")
  )
  limits <- if (se_fit) found$fit else found
  if (!is.list(limits)) limits <- if (interval == "none") list(limits) else asplit(limits, 2)
  columns <- stats::setNames(limits, c(".fitted", ".lower", ".upper")[seq_along(limits)])
  if (se_fit) columns$.se.fit <- found$se.fit
  if (is.null(newdata)) {
    columns[c(".resid", ".std.resid")] <- list(stats::residuals(x), stats::rstandard(x))
  }
  table <- as.data.frame(newdata %||% fitted_table(fit))
  if (fit$layout$form != "long") {
    labels <- response_labels(fit$layout)
    responses <- factor(rep(labels, each = nrow(table)), labels)
    table <- table[rep(seq_len(nrow(table)), length(labels)), , drop = FALSE]
    table <- cbind(table, .response = responses, row.names = NULL)
  }
  if (fit$layout$form == "array") columns <- lapply(columns, aperm, c(3, 1, 2))
  replace(table, names(columns), lapply(columns, as.vector))
}

# An array, or a fit of format 1, has only its model frame.
fitted_table <- function(fit) {
  if (is.null(fit$table)) fit$frame else chosen_table(fit)[row.names(fit$frame), , drop = FALSE]
}

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname augment.matnorm_lm
#' @importFrom stats rstandard
#' @export
rstandard.matnorm_lm <- function(model, ...) {
  check_dots_empty(...)
  fit <- as_lm(model, "model")
  # The model's own covariance of the coefficients, whatever the tests use.
  fit$inference <- "asymptotic"
  fit$uncertainty$adjusted <- NULL
  variances <- line_variances(fit, fit)
  left <- variances - block_errors(fit, lm_matrix(fit), with_df = FALSE)$variance
  left[which(left < 1e-10 * variances)] <- NaN
  as_response(line_residuals(fit) / sqrt(left), fit)
}
