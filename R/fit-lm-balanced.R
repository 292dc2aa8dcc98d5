# A regression on a complete array: least squares in each cell, and the flip-flop on the residuals.

fit_balanced <- function(fit, x, Z) {
  x <- reduce_sample(x, fit$model)
  fit$design <- balanced_design(Z, fit$model, fit$is_restricted)
  if (anyNA(x)) fit$design <- filled_design(fit$design, x)
  check_residual_df(fit$design, length(x) - length(fit$design$missing$cell))
  cells <- cell_regression(fit$design, x)
  fit <- observe_errors(fit, cells$residuals)
  squares <- fit$observed$count * (fit$observed$variance + fit$observed$centre^2)
  check_not_exact(squares, squares + rowSums(cells$effects^2), fit$model)
  fit$result <- estimate_errors(fit)
  fit$working <- fit$result$estimate
  fit$errors <- fit$result$errors %||% fit$errors
  fit$coefficients <- times_transposed(cells$effects + fit$result$effects %||% 0, fit$design$root)
  fit$unknown <- unknown_covariances(fit)
  if (!is.null(fit$result$search)) report_search(fit$result$search)
  warn_unless_converged(fit$result, fit$control$tol, "a simpler structure")
  fit$description <- c(
    describe_estimate(fit$working, fit$model, fit$unknown), describe_run(fit$result, fit$observed)
  )
  fit$description[c("M_hat", "Psi_precision", "Sigma_precision", "dropped", "cell_summary")] <- NULL
  fit
}

# `errors` are the residuals of least squares, in the coordinates of the fit.
observe_errors <- function(fit, errors) {
  fit$model$mean <- regression_mean(fit$design, fit$model)
  observed <- observe_cases(select_cases(errors), fit$control)
  if (observed$n_missing > 0) observed <- with_pattern(observed, fit$model)
  fit[c("errors", "observed")] <- list(errors, observed)
  fit
}

# What estimate() gives for a balanced design, with the regression's own log-likelihood.
estimate_errors <- function(fit, start = NULL) {
  if (is_filled(fit$design)) {
    return(estimate_filled(fit, start))
  }
  result <- estimate(fit$observed, fit$model, fit$control, start)
  design <- fit$design
  if (!design$is_restricted) {
    return(result)
  }
  # Structures are closed under scaling, so REML is ML with fewer observations.
  count <- fit$observed$count
  share <- 1 - ncol(design$basis) / count
  result$estimate$Psi <- result$estimate$Psi / share
  cells <- length(result$estimate$M)
  restrict <- function(loglik) {
    share * (loglik + cells * log(share) / 2) - design$log_gram / count / 2
  }
  result[c("loglik", "logliks")] <- lapply(result[c("loglik", "logliks")], restrict)
  result
}

unknown_covariances <- function(fit) {
  unknown <- find_unknowns(fit$observed, fit$model)
  if (sum(lengths(unknown)) > 0) check_needs_no_unknowns(unknown, fit$observed, fit$model)
  unknown
}
