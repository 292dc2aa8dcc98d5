# The search for the highest peak, where the loop's first end may be a saddle or a lower one.

# The best end found, as run_loop() returns it, with the `search` itself for report_search(). That
# holds the `lower` ends, and the `top` height passed on a way towards a singular factor.
search_peaks <- function(result, observed, model, control) {
  search <- list(
    observed = observed, model = model, control = quiet_control(control), best = result,
    lower = list(), top = -Inf
  )
  search <- try_starts(search, spread_starts(result$estimate, observed, model))
  # Where the data leave a factor singular, local maxima are many.
  if (!is.null(search$best$boundary)) {
    search <- try_starts(search, generic_starts(result$estimate, observed, model, 5:20))
  }
  for (round in seq_len(10)) {
    height <- search$best$loglik
    search <- try_starts(search, nearby_starts(search$best$estimate, observed, model, control))
    if (search$best$loglik == height) search <- leave_saddle(search)
    if (search$best$outcome == "breakdown") {
      return(search$best)
    }
    if (search$best$loglik == height) break
  }
  c(search$best, list(search = search))
}

# Peaks are told apart long before they are located to `tol`.
trial_tolerance <- function(control) max(control$tol, 1e-5)

# The least difference in mean log-likelihood that is not the error of stopping. That error is of
# the second order only at a maximum.
resolution_of <- function(search) {
  error <- trial_tolerance(search$control)
  if (is_maximum_likelihood(search$model)) error <- 100 * error^2
  rounding <- .Machine$double.eps * prod(search$best$condition)
  1e-4 / search$observed$count + length(search$best$estimate$M) * (error + rounding)
}

is_higher <- function(loglik, search) isTRUE(loglik > search$best$loglik + resolution_of(search))

run_from <- function(search, start, control = search$control) {
  run_loop(family_sources(search$model$family, search$observed), search$model, control, start)
}

finish_from <- function(search, start) {
  with_boundary(run_from(search, start), search$observed, search$model, search$control)
}

# A short run from each start, and a whole one from the best, if that beats the best so far.
try_starts <- function(search, starts) {
  control <- search$control
  control[c("tol", "maxit")] <- list(trial_tolerance(control), min(control$maxit, 300L))
  trials <- lapply(starts, function(start) attempt(run_from(search, start, control)))
  heights <- vapply(trials, function(trial) {
    if (has_failed(trial)) NA else if (is_inside(trial, search)) trial$loglik else NA
  }, 0)
  for (k in order(heights, decreasing = TRUE, na.last = NA)) {
    if (is_higher(heights[k], search)) {
      search <- keep_higher(search, finish_from(search, starts[[k]]), heights[k])
    } else if (has_converged(trials[[k]])) {
      search$lower <- c(search$lower, trials[k])
    }
  }
  search
}

is_inside <- function(result, search) {
  result$outcome != "breakdown" && (!is_nearly_singular(result) || is_nearly_singular(search$best))
}

# `passed` is a height that the run passed on its way.
keep_higher <- function(search, result, passed) {
  if (!is_inside(result, search)) {
    search$top <- max(search$top, passed)
  } else if (is_higher(result$loglik, search)) {
    if (has_converged(search$best)) search$lower <- c(search$lower, list(search$best))
    search$best <- result
  }
  search
}

# A saddle is no estimate, so the way up from it is taken wherever it leads.
leave_saddle <- function(search) {
  if (length(search$observed$indirect) == 0 || !has_converged(search$best)) {
    return(search)
  }
  exit <- saddle_exit(search$best$estimate, search$observed, search$model, search$control)
  if (!is.null(exit) && is_higher(exit$loglik, search)) {
    result <- finish_from(search, exit$estimate)
    if (result$outcome == "breakdown" || is_higher(result$loglik, search)) search$best <- result
  }
  search
}

report_search <- function(search) {
  if (is_higher(search$top, search)) {
    return(warn(
      "The fit is a local maximum: from another start the likelihood rises above it, as a factor ",
      "turns singular. ",
      way_out(search$model, "Use `shrink`, or a structure with fewer parameters.")
    ))
  }
  gap <- gap_to_next(search)
  if (!is.null(gap)) {
    inform(
      "Different starts ended at different peaks or saddles of the likelihood. The fit is the ",
      "highest, by ", format(gap, digits = 3), " in log-likelihood."
    )
  }
}

# EM crawls near a singular factor, where a short run can seem to have ended. So each is run on.
gap_to_next <- function(search) {
  gap_to <- function(end) search$best$loglik - end$loglik
  least <- 100 * resolution_of(search)
  gaps <- vapply(search$lower, gap_to, 0)
  for (end in utils::head(search$lower[order(gaps)][sort(gaps) > least], 3)) {
    end <- run_from(search, end$estimate)
    is_clear <- max(end$condition) < 100 * max(search$best$condition)
    if (end$outcome == "converged" && is_clear && gap_to(end) > least) {
      return(search$observed$count * gap_to(end))
    }
  }
}
