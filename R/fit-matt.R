#' Fit the matrix T distribution
#'
#' Maximum likelihood for the law of [dmatt()], for data whose tails are heavier than the normal's.
#' Each observation counts less along the directions in which it is far out.
#'
#' `Psi_hat` and `Sigma_hat` are scale factors: for `df` above 2 the covariance is their Kronecker
#' product times `df / (df - 2)`. If the likelihood still rises at 10,000 degrees of freedom, the
#' result is the normal fit, with `df_hat = Inf` and a message. [summary()][summary.matnorm_fit]
#' shows how far the fitted law is from normal, through [matt_bound()].
#'
#' @param x (numeric array or list of matrices) The sample, with no missing cells outside the lines
#'   that are masked.
#' @param df (number or `NULL`) The degrees of freedom, at least 0.01, or `NULL` to estimate them.
#' @param ... (any) Other named arguments of [flipflop()], but not weights.
#' @return A `matnorm_fit`, with the degrees of freedom as `df_hat`. The log-likelihoods in its
#'   `history` are approximate.
#' @examples
#' x <- rmatt(300, df = 5, Psi = diag(3), Sigma = 0.5^abs(outer(1:4, 1:4, "-")))
#' heavy <- fit_matt(x)
#' heavy$df_hat
#' AIC(heavy, flipflop(x))
#' @export
fit_matt <- function(x, df = NULL, ...) {
  given <- list(...)
  if (!is.null(given[["row_weights"]]) || !is.null(given[["col_weights"]])) {
    abort("`fit_matt()` takes no weights: the weighted equations hold for the normal alone.")
  }
  arguments <- complete_arguments(given, "`fit_matt()`")
  arguments$df <- if (is.null(df)) NA_real_ else as_number(df, "df", df_range[1], finite = FALSE)
  fit <- fit_data(as_data(x), arguments, match.call())
  fit$df_hat <- fit$working$df
  remember_call(fit, "fit_matt", c(list(df = df), given))
}

# src/estimate/sources/student_source.h keeps an estimate within these.
df_range <- c(0.01, 1e4)

student_source <- function(x, estimates_df = FALSE) {
  list(kind = "student", x = x, estimates_df = estimates_df)
}

estimate_student <- function(observed, model, control, start = NULL) {
  heavy <- observed
  heavy$source <- student_source(observed$x, is.na(model$df))
  heavy$careful_source <- NULL
  result <- run_loop(heavy, model, control, start %||% student_start(observed, model, control))
  if (!is.na(model$df)) {
    return(result)
  }
  # In small samples the likelihood can have a lower peak at a finite df.
  model$df <- Inf
  fit_normal <- function() {
    run_loop(observed, model, control, starting_estimate(observed, model, control))
  }
  if (result$estimate$df >= df_range[2]) {
    normal <- fit_normal()
  } else {
    normal <- attempt(fit_normal())
    if (has_failed(normal) || normal$loglik <= result$loglik) {
      return(result)
    }
  }
  inform("The tails are no heavier than the normal's, so `df_hat` is Inf.")
  normal
}

check_student_data <- function(observed) {
  if (!is.null(observed$counts)) {
    abort(
      "`fit_matt()` needs complete observations, but ", count_of(missing_cells(observed), "cell"),
      " of `x` are NA. Mask those lines, drop those observations, or use `flipflop()`."
    )
  }
}

# From medians and absolute deviations, since heavy tails may have no mean or variance.
student_start <- function(observed, model, control) {
  check_spread(observed, model, starting_mean(model$mean, observed$centre))
  some <- unique(round(seq(1, observed$count, length.out = 201)))
  cells <- matrix(observed$x[, , some], ncol = length(some))
  centre <- apply(cells, 1, stats::median)
  spread <- apply(abs(cells - centre), 1, stats::median) / stats::qnorm(0.75)
  observed$centre[spread > 0] <- centre[spread > 0]
  observed$variance[spread > 0] <- spread[spread > 0]^2
  start <- starting_estimate(observed, model, control)
  start$df <- if (is.na(model$df)) 10 else model$df
  start
}
