#' Residuals, fitted values and draws of a regression
#'
#' Each is shaped as the response is: a vector or a matrix with a row for each line that was used,
#' or an array.
#'
#' @param object (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param type (string) `"raw"` (or `"response"`) for the response less its mean. `"pearson"`
#'   divides that by its standard deviation. `"whitened"` (or `"normalized"`, as in nlme) divides
#'   each observation's residuals by the Cholesky root of their covariance, in the order of its
#'   cells, so that they are independent and standard normal under the model. Relatives with one
#'   observation each are decorrelated by symmetric roots, so their order does not matter. So are
#'   any more than 5,000 linked values.
#' @param nsim (count) How many sets of responses to draw.
#' @param seed (integer or `NULL`) As in [simulate()].
#' @param ... (none) Unused.
#' @return `simulate()` gives a data frame with a column for each draw, or a list of arrays. A draw
#'   is `NA` where the response is.
#' @seealso [plot()][plot.matnorm_lm] and [predict()][predict.matnorm_lm].
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' head(cbind(fitted(fit), residuals(fit), residuals(fit, "whitened")))
#' head(simulate(fit, 2, seed = 1))
#' @export
residuals.matnorm_lm <- function(object, type = c("raw", "whitened", "pearson"), ...) {
  check_dots_empty(...)
  fit <- as_lm(object)
  if (identical(type, "response")) type <- "raw"
  if (identical(type, "normalized")) type <- "whitened"
  fit$errors <- switch(as_choice(type, "type", c("raw", "whitened", "pearson")),
    raw = fit$errors,
    whitened = whitened_errors(fit),
    pearson = pearson_errors(fit)
  )
  as_response(line_residuals(fit), fit)
}

as_response <- function(values, fit) {
  with_dropped_lines(in_given_shape(values, fit$layout, row.names(fit$frame)), fit)
}

#' @rdname residuals.matnorm_lm
#' @export
fitted.matnorm_lm <- function(object, ...) {
  check_dots_empty(...)
  stats::predict(object)
}

#' @rdname residuals.matnorm_lm
#' @export
simulate.matnorm_lm <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots_empty(...)
  fit <- as_lm(object)
  nsim <- as_count(nsim, "nsim")
  check_array_size(c(fit$layout$dim, nsim))
  draw <- error_sampler(fit)
  mean <- line_fitted(fit)
  draw_all <- function() {
    draws <- lapply(seq_len(nsim), function(k) {
      as_response(mean + line_residuals(replace(fit, "errors", list(draw()))), fit)
    })
    names(draws) <- paste0("sim_", seq_len(nsim))
    if (fit$layout$form == "array") {
      return(draws)
    }
    structure(draws, row.names = rownames(as.matrix(draws[[1]])), class = "data.frame")
  }
  with_seed(seed, draw_all())
}
