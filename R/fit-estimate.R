# The estimate of a model, as run_loop() returns it, or an error that says why there is none.

estimate <- function(observed, model, control, start = NULL) {
  check_existence(observed, model)
  if (is.null(start)) start <- starting_estimate(observed, model, control)
  result <- iterate_widely(observed, model, control, start)
  if (estimates_df(model$family)) normal_if_likelier(result, observed, model, control) else result
}

# From `start`, and from others too where the pattern or a structure may give other peaks.
iterate_widely <- function(observed, model, control, start) {
  if (observed$n_missing > 0) {
    observed <- with_pattern(observed, model)
    model <- hold_unseen(observed, model)
  }
  result <- run_loop(family_sources(model$family, observed), model, control, start)
  result <- with_boundary(result, observed, model, control)
  result <- checked_result(result, observed, model, control, start)
  is_safe <- !may_have_peaks(model$rows) && !may_have_peaks(model$cols)
  if (is_safe && length(observed$indirect) == 0) {
    return(result)
  }
  checked_result(search_peaks(result, observed, model, control), observed, model, control, start)
}

iterate <- function(observed, model, control, start, ...) {
  result <- run_loop(family_sources(model$family, observed), model, control, start, ...)
  checked_result(result, observed, model, control, start)
}

checked_result <- function(result, observed, model, control, start) {
  if (result$outcome != "converged") check_drift(result, observed, model, control)
  if (result$outcome == "breakdown") {
    side <- model[[result$breakdown$side]]
    if (side$structure$estimator == "projection") refuse_projection(side, observed, model, control)
    explain_breakdown(result$breakdown, observed, model, control, start)
  }
  check_bounded(result, observed, model)
  result
}

# The normal is the matrix T's limit. In small samples it can beat a local maximum at a finite df.
normal_if_likelier <- function(result, observed, model, control) {
  model$family <- as_family(Inf)
  fit_normal <- function() {
    iterate_widely(observed, model, control, starting_estimate(observed, model, control))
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

# Later iterations depend on the amount, so only a refit can show that it is enough.
refuse_projection <- function(side, observed, model, control) {
  mends <- function(shrink) {
    model$shrink <- shrink
    model$rows$structure$step["unseen"] <- model$cols$structure$step["unseen"] <- list(NULL)
    control$is_trial <- TRUE
    result <- attempt(estimate(observed, model, quiet_control(control)))
    !has_failed(result) && has_converged(result)
  }
  amounts <- c(0.01, 0.02, 0.05, 1:10 / 10)
  shrink <- if (!isTRUE(control$is_trial)) Find(mends, amounts[amounts > model$shrink])
  abort(
    "The projection for `", side$symbol, "` left the positive definite cone. ",
    if (is.null(shrink)) "No `shrink` mends it" else paste0("`shrink = ", shrink, "` mends it"),
    ". Maximum likelihood in the same span, through `cov_linear()`, stays inside.",
    data = list(shrink = shrink)
  )
}

# The estimate that an opened fit's model gives for another sample, in the coordinates of the fit.
# `x` is an array, or cases of one.
refit <- function(fit, x) {
  cases <- if (is.array(x)) select_cases(x) else x
  control <- quiet_control(fit$control)
  start <- if (is_normal(fit$model$family)) fit$working
  result <- estimate(observe_cases(cases, control), fit$model, control, start)
  if (!has_converged(result)) {
    abort("A refit did not converge in ", count_of(control$maxit, "iteration"), ". Raise `maxit`.")
  }
  result$estimate
}
