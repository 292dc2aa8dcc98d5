#' Influence of each subject on a regression
#'
#' `dfbeta()` gives the coefficients less those of a fit without the subject. `cooks.distance()`
#' sums that change \eqn{d} up as \eqn{d' \Phi^{-1} d / p}{d' Phi^-1 d / p}, where \eqn{\Phi}{Phi}
#' is the model's covariance of the \eqn{p} coefficients (Cook, 1977). Subjects must be independent.
#'
#' What cannot be estimated without a subject is `NA`, with a warning. Refits start from the whole
#' fit, and run on the [future::plan()]. A complete array needs none.
#'
#' @param model (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param refit (flag) Whether the covariance is estimated again without each subject. `FALSE` holds
#'   it at its estimate, which takes no refits and suits thousands of subjects.
#' @param ... (none) Unused.
#' @return A named vector with a value for each subject, or a matrix with a row for each.
#' @references \refCook
#' @seealso [matnorm_outliers()] finds the subjects that fit badly, and
#'   [rstandard()][augment.matnorm_lm] the values.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' head(sort(cooks.distance(fit), decreasing = TRUE))
#' dfbeta(fit)["M13", ]
#' @importFrom stats cooks.distance dfbeta
#' @export
cooks.distance.matnorm_lm <- function(model, refit = TRUE, ...) {
  check_dots_empty(...)
  subject_influence(as_lm(model, "model"), as_flag(refit, "refit"), with_changes = FALSE)$distances
}

#' @rdname cooks.distance.matnorm_lm
#' @export
dfbeta.matnorm_lm <- function(model, refit = TRUE, ...) {
  check_dots_empty(...)
  subject_influence(as_lm(model, "model"), as_flag(refit, "refit"), with_changes = TRUE)$changes
}
