# A regression's estimate from some of its subjects. An *estimate* holds:
#   theta   the covariance parameters
#   shift   the change in the whitened coefficients, from those of the whole fit
#   null    orthonormal directions of those that the subjects leave aliased, or NULL

subject_labels <- function(fit) {
  labels <- fit$inputs$subjects$labels %||% fit$layout$dimnames[[3]]
  labels %||% if (fit$n == nrow(fit$frame)) row.names(fit$frame) else as.character(seq_len(fit$n))
}

# `method` is what the user asked for.
check_by_subject <- function(fit, method) {
  if (fit$n < 2) abort(method, " needs independent subjects, and the data are one matrix.")
  if (is_filled(fit$design)) {
    abort(
      method, " is not available for a large array with missing cells. Leave out the incomplete ",
      "observations, or fit fewer rows or columns."
    )
  }
  if (!is_balanced(fit$design)) check_independent_subjects(own_records(fit), method)
  if (!fit$converged) abort(method, " starts from a maximum, and this fit did not converge.")
}

# A function of some `subjects`, which may repeat, that gives their estimate. It sees only the
# records that are `kept`.
subset_refitter <- function(fit, kept = TRUE) {
  whole <- own_problem(fit)
  whole$model <- own_block_model(fit)
  whole$design$response <- record_values(fit$errors, fit)
  entries <- whole$design
  X <- matrix(0, fit$n_cells, fit$rank)
  X[cbind(rep(seq_len(fit$n_cells), diff(entries$starts)), entries$columns + 1L)] <- entries$values
  whitener <- solve(fit$uncertainty$root, whole$basis %||% diag(fit$rank), tol = 0)
  records <- own_records(fit)
  sorted <- order(records$id, records$cell)
  sorted <- sorted[rep_len(kept, fit$n_cells)[sorted]]
  members <- split(sorted, factor(records$subject %||% records$id, seq_len(fit$n))[sorted])
  control <- quiet_control(unclass(fit$control))
  control$tol <- max(control$tol, 1e-6)
  function(subjects) {
    blocks <- Filter(length, members[subjects])
    at <- unlist(blocks, use.names = FALSE)
    columns <- independent_columns(X[at, , drop = FALSE])
    problem <- if (is.null(columns$null)) whole else with_columns(whole, X, columns$kept)
    problem$model[c("starts", "records")] <- list(cumsum(c(0L, unname(lengths(blocks)))), at - 1L)
    optimum <- maximise_likelihood(problem, problem$start, control, "asymptotic")
    if (!has_maximum(optimum)) abort("The refit found no maximum.")
    list(
      theta = optimum$theta,
      shift = drop(whitener[, columns$kept, drop = FALSE] %*% optimum$coefficients),
      null = if (!is.null(columns$null)) qr.Q(qr(whitener %*% columns$null))
    )
  }
}

with_columns <- function(problem, X, columns) {
  entries <- row_entries(X[, columns, drop = FALSE])
  problem$design[c("size", "starts", "columns", "values")] <- list(
    length(columns), cumsum(c(0L, entries$counts)), entries$columns - 1L, entries$values
  )
  problem
}

# Which rows of the loadings `W` an estimate says nothing about.
is_lost <- function(W, estimate) {
  if (is.null(estimate$null)) {
    return(logical(nrow(W)))
  }
  rowSums((W %*% estimate$null)^2) > 1e-12 * rowSums(W^2)
}

# task(k) for each subject k, on the future plan. NULL where it failed, with one warning for all.
without_each <- function(labels, task, consequence, needs = NULL) {
  results <- keeping_generator(
    run_tasks(length(labels), attempting(task), "Leaving out subjects", needs = needs)
  )
  failed <- which(vapply(results, has_failed, NA))
  if (length(failed) > 0) {
    warn(
      "There is no estimate without ", name_items("subject", failed, labels, most = 5), ", so ",
      consequence, ". ", conditionMessage(results[[failed[1]]])
    )
  }
  replace(results, failed, list(NULL))
}

attempting <- function(task) {
  force(task)
  function(k) attempt(task(k))
}
