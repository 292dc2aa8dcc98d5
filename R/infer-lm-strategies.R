# The law of a trial's missing values under a strategy (Carpenter, Roger and Kenward, 2013).

# What an imputation needs at any estimate, where `default` is for events without a strategy:
#   design     as in arm_law(), under each subject's strategy
#   patterns   sets of subjects who share a conditional covariance
#   is_after   which cells follow an event
#   is_fitted  which of the fit's records the imputation model may see
plan_imputation <- function(trial, default, fit) {
  strategy <- ifelse(is.na(trial$strategy), default, trial$strategy)
  strategy <- ifelse(is.finite(trial$event), strategy, "MAR")
  if (is.null(trial$is_reference) && any(strategy != "MAR")) {
    abort(
      "The strategy ", quoted(setdiff(strategy, "MAR")[1]), " needs a `reference`, such as ",
      "`c(arm = \"placebo\")`."
    )
  }
  is_after <- outer(trial$visit, trial$event, ">=")
  by_cell <- strategy[col(is_after)]
  plan <- list(
    design = strategy_design(trial, by_cell, is_after), is_after = is_after,
    is_fitted = !(is_after & by_cell != "MAR")[trial$fitted]
  )
  check_imputable(trial, is.na(plan$design[, 1]), seq_along(trial$subjects))
  c(plan, list(patterns = missing_patterns(trial, strategy, is_after, fit$covariance)))
}

strategy_design <- function(trial, strategy, is_after) {
  own <- trial$own$design
  reference <- trial$reference$design
  design <- own
  is_moved <- strategy == "CR" | is_after & strategy != "MAR"
  design[is_moved, ] <- reference[is_moved, ]
  # Copied increments keep the gap between the arms at the endpoint's last visit before the event.
  series <- trial$endpoint + max(trial$endpoint) * (col(is_after) - 1)
  before <- rev(which(!is_after))
  anchor <- before[match(series, series[before])]
  at <- which(is_after & strategy == "CIR" & !is.na(anchor))
  design[at, ] <- design[at, ] + own[anchor[at], ] - reference[anchor[at], ]
  design
}

# `is_unknown` flags the cells that have no mean or no variance.
check_imputable <- function(trial, is_unknown, subjects) {
  subject <- col(trial$values)
  at <- which(is_unknown & subject %in% intersect(subjects, subject[is.na(trial$values)]))[1]
  if (!is.na(at)) {
    abort(
      "The fitted values say nothing of ", name_items("subject", subject[at], trial$subjects),
      " at ", name_items("visit", trial$visit[row(subject)[at]], trial$visits),
      ": nobody like it was observed there. Simplify the model."
    )
  }
}

# Each has its `subjects`, the `cells` of the first, which of those are `seen`, and which keep the
# covariance of their `own` arm.
missing_patterns <- function(trial, strategy, is_after, covariance) {
  size <- nrow(trial$values)
  cells_of <- function(subject) size * (subject - 1) + seq_len(size)
  is_seen <- !is.na(trial$values)
  is_own <- !(is_after | (strategy == "CR")[col(is_after)]) | (strategy == "MAR")[col(is_after)]
  # Covariances that agree at a generic point, in a generic sum, agree everywhere.
  theta <- 0.7 * covariance$theta + 0.3 * covariance$typical
  fingerprint <- function(law, cells) {
    values <- cell_covariance(law, theta, cells)
    sprintf("%a", c(sum(log(diag(values))), sum(stats::cov2cor(values) * generic_values(size^2))))
  }
  subjects <- which(colSums(!is_seen) > 0)
  keys <- vapply(subjects, function(k) {
    laws <- lapply(trial[c("own", "reference")], fingerprint, cells_of(k))
    toString(c(is_seen[, k], is_own[, k], unlist(laws)))
  }, "")
  lapply(unname(split(subjects, match(keys, keys))), function(same) {
    first <- same[1]
    list(subjects = same, cells = cells_of(first), seen = is_seen[, first], own = is_own[, first])
  })
}

# The trial's values, with conditional means or draws for the missing ones of some `subjects`.
impute_values <- function(trial, plan, estimate, subjects, is_drawn = FALSE) {
  if (!is.null(estimate$null)) {
    check_imputable(trial, is_lost(plan$design[, -1, drop = FALSE], estimate), subjects)
  }
  values <- trial$values
  means <- matrix(plan$design %*% c(1, estimate$shift), nrow(values))
  for (pattern in plan$patterns) {
    seen <- pattern$seen
    at <- pattern$subjects
    covariance <- strategy_covariance(trial, pattern, estimate$theta)
    slopes <- regression_on(covariance, seen)
    found <- means[!seen, at] + slopes %*% (values[seen, at, drop = FALSE] - means[seen, at])
    if (is_drawn) {
      left <- covariance[!seen, !seen] - slopes %*% covariance[seen, !seen, drop = FALSE]
      found <- found + root_of(left) %*% matrix(stats::rnorm(length(found)), nrow(found))
    }
    values[!seen, at] <- found
  }
  values
}

# The earlier cells have their own arm's covariance S. The later ones have the reference arm's
# regression B on them, and its residual covariance R22 - B R11 B'.
strategy_covariance <- function(trial, pattern, theta) {
  own <- pattern$own
  covariance <- cell_covariance(trial$own, theta, pattern$cells)
  if (all(own)) {
    return(covariance)
  }
  reference <- cell_covariance(trial$reference, theta, pattern$cells)
  carried <- diag(length(own))[, own, drop = FALSE]
  carried[!own, ] <- regression_on(reference, own)
  reference + carried %*% tcrossprod((covariance - reference)[own, own, drop = FALSE], carried)
}

# Of the other cells on those that are `given`.
regression_on <- function(covariance, given) {
  cross <- covariance[!given, given, drop = FALSE]
  if (any(given)) cross %*% inverse_of(covariance[given, given, drop = FALSE]) else cross
}

root_of <- function(covariance) cpp_factorize(symmetrise(covariance), engine())$root

# The rows of some `subjects`, with their imputed `values`.
completed_table <- function(trial, values, subjects, table = subject_rows(trial, subjects)) {
  by_response <- function(x) matrix(x[, subjects], length(trial$fillers))
  fill_responses(table, by_response(values), is.na(by_response(trial$values)), trial$fillers)
}

subject_rows <- function(trial, subjects) {
  rows <- matrix(seq_len(nrow(trial$table)), ncol = length(trial$subjects))
  trial$table[rows[, subjects], , drop = FALSE]
}

# A function of some of the trial's subjects that gives their estimate. Those with no observed value
# are not in the fit.
trial_refitter <- function(trial, plan, fit) {
  refit <- subset_refitter(fit, plan$is_fitted)
  in_fit <- own_records(fit)$id[match(seq_along(trial$subjects), col(trial$values)[trial$fitted])]
  function(subjects) {
    own <- in_fit[subjects][!is.na(in_fit[subjects])]
    if (all(plan$is_fitted) && identical(sort(own), seq_len(fit$n))) {
      return(list(theta = fit$covariance$theta, shift = numeric(fit$rank)))
    }
    refit(own)
  }
}

state_scales <- function(trial) {
  for (filler in Filter(function(filler) is.call(filler$code), trial$fillers)) {
    inform(
      "Values are imputed on the scale of `", deparse1(filler$code), "`, and turned back into `",
      filler$column, "`."
    )
  }
}
