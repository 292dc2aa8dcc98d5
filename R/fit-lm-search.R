# The search for the highest maximum of a regression's likelihood. Where the first starts end at
# several, or a structure is known to have them, the best is varied one factor at a time.

# As search_from(), and once more if the estimate calls for other coordinates.
find_maximum <- function(fit, terms, records, scatters, entries) {
  found <- search_from(fit, terms, records, scatters, entries)
  collinear <- with_collinear_factors(scatters, found$problem$terms, found$optimum)
  if (!identical(collinear, scatters)) {
    again <- search_from(fit, terms, records, collinear, entries)
    if (has_maximum(again$optimum) && again$optimum$loglik > found$optimum$loglik - 1e-4) {
      found <- again
    }
  }
  found
}

# The `optimum` from starts near the `scatters`, its `problem`, and the `fit` in its coordinates.
search_from <- function(fit, terms, records, scatters, entries) {
  fit$covariance$bases <- starting_bases(factors_of(terms), scatters)
  terms <- number_factors(terms, fit$covariance$bases)
  starts <- starting_points(terms, scatters, count_starts(fit, terms, records))
  fit$covariance$typical <- starts[, 1]
  problem <- new_problem(fit, terms, records, entries)
  optimum <- search_maximum(problem, starts, fit)
  list(fit = fit, problem = problem, optimum = optimum, scatters = scatters)
}

search_maximum <- function(problem, starts, fit) {
  maximise <- function(starts) maximise_likelihood(problem, starts, fit$control, fit$inference)
  # With thousands of linked values the likelihood is nearly quadratic, and each start is costly.
  if (is_sparse_model(problem$model) && length(problem$design$response) > 5000) {
    return(maximise(starts[, 1, drop = FALSE]))
  }
  best <- maximise(starts)
  for (round in 1:3) {
    others <- if (has_maximum(best)) neighbouring_starts(problem, best, starts)
    if (length(others) == 0) break
    found <- maximise(as_columns(others))
    is_higher <- has_maximum(found) && found$loglik > best$loglik + 1e-4
    best$singular_height <- found$singular_height <- max(
      best$singular_height, found$singular_height
    )
    if (!is_higher) break
    found$next_maximum <- max(found$next_maximum, best$loglik)
    best <- found
  }
  best
}

# A list of values of theta, each of which differs from the `best` in one factor.
neighbouring_starts <- function(problem, best, starts) {
  theta <- 0.95 * best$theta + 0.05 * starts[, 1]
  factors <- Filter(function(factor) factor$is_used, factors_of(problem$terms))
  has_several <- best$loglik - best$next_maximum < 10
  do.call(c, lapply(factors, function(factor) {
    # One parameter that only sets a scale has no second maximum of its own.
    is_varied <- has_several && length(factors) > 1 && !identical(factor$formula$powers, 1)
    values <- c(
      if (is_varied) lapply(even_steps(ncol(starts), 6), function(k) starts[factor$at, k]),
      if (any(factor$formula$powers == 0.5)) heywood_starts(factor, best$theta, has_several)
    )
    lapply(unique(values), function(value) replace(theta, factor$at, value))
  }))
}

# Factor analysis has a local maximum wherever one row can be a common factor by itself. Where the
# data show a row's covariances only in part, it may have another `with_signs` changed.
heywood_starts <- function(factor, theta, with_signs) {
  value <- factor_value(factor, theta)
  value <- value + diag(0.01 * mean(diagonal_of(value)), nrow(value))
  index <- seq_len(nrow(value))
  # What is left to any further common factors.
  shared <- 0.5 * (factor$side$structure$step$rank > 1)
  members <- lapply(even_steps(nrow(value), 12), function(k) {
    along <- 0.98 * tcrossprod(value[, k]) / value[k, k]
    left <- value - along
    c(
      list(along + shared * left + diag((1 - shared) * diagonal_of(left))),
      if (with_signs) list(value * tcrossprod(1 - 2 * (index == k)))
    )
  })
  lapply(do.call(c, members), function(scatter) {
    starting_theta(factor, list(scatter = scatter), 1, NULL)
  })
}
