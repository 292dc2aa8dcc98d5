# How a regression's coefficients change without each subject.

# Cook's `distances`, and the `changes` in a row for each subject.
subject_influence <- function(fit, refit, with_changes) {
  check_by_subject(fit, "Influence")
  labels <- subject_labels(fit)
  found <- if (is_balanced(fit$design)) {
    balanced_influence(fit, with_changes)
  } else {
    estimates <- if (refit) refitted_estimates(fit, labels) else held_estimates(fit)
    estimate_influence(fit, estimates)
  }
  if (any(found$is_needed)) {
    warn(
      "Some coefficients rest on one subject alone: ",
      name_items("subject", which(found$is_needed), labels, most = 5), ". That influence is NA."
    )
  }
  changes <- if (with_changes) {
    all <- matrix(NA_real_, fit$n, length(fit$coefficients))
    all[, fit$design$is_estimable] <- found$changes
    `dimnames<-`(all, list(labels, names(fit$coefficients)))
  }
  distances <- replace(found$squares / fit$rank, found$is_needed, NA)
  list(distances = stats::setNames(distances, labels), changes = changes)
}

refitted_estimates <- function(fit, labels) {
  refit <- subset_refitter(fit)
  without_each(labels, function(k) refit(-k), "that influence is NA")
}

# With F and r a subject's whitened design and residuals, the shift is -(I - F'F)^-1 F'r.
held_estimates <- function(fit) {
  records <- own_records(fit)
  columns <- cbind(record_values(fit$errors, fit), record_loadings(fit, lm_matrix(fit), records))
  whitened <- transform_records(fit, columns, "whiten")
  lapply(split(seq_along(records$id), records$subject %||% records$id), function(at) {
    axes <- svd(whitened[at, -1, drop = FALSE])
    weights <- leverage_weights(axes$d^2, 1)
    list(
      shift = -drop(axes$v %*% (weights * axes$d * crossprod(axes$u, whitened[at, 1]))),
      null = if (any(weights == 0)) axes$v[, weights == 0, drop = FALSE]
    )
  })
}

estimate_influence <- function(fit, estimates) {
  root <- fit$uncertainty$root
  shifts <- lapply(estimates, function(estimate) estimate$shift %||% rep(NA_real_, fit$rank))
  changes <- Map(function(shift, estimate) {
    replace(-drop(root %*% shift), is_lost(root, estimate), NA)
  }, shifts, estimates)
  list(
    squares = vapply(shifts, function(shift) sum(shift^2), 0), changes = do.call(rbind, changes),
    is_needed = vapply(estimates, function(estimate) !is.null(estimate$null), NA)
  )
}

# Least squares in each cell, where the change is (Z'Z)^-1 z e / (1 - leverage).
balanced_influence <- function(fit, with_changes) {
  basis <- fit$design$basis
  leverages <- rowSums(basis^2)
  weights <- leverage_weights(leverages, 1)
  if (with_changes) check_array_size(c(fit$n, fit$rank))
  list(
    squares = leverages * weights^2 * colSums(whitened_errors(fit)^2, dims = 2),
    is_needed = weights == 0,
    changes = if (with_changes) {
      loadings <- replace(weights, weights == 0, NA) * tcrossprod(basis, fit$design$root)
      row_products(loadings, t(matrix(fit$errors, ncol = fit$n)))
    }
  )
}
