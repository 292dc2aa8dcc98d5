# What a fit says of the likelihood engine's result: its fields, and its messages.

# The fit with its `description`: the fields that say where and how the search ended.
describe_optimum <- function(fit, terms, optimum, null) {
  boundary <- reach_boundary(terms, optimum)
  report <- report_covariance(terms, boundary$theta, fit$model$normalize)
  unknown <- unknown_parts(terms, null)
  if (is_matrix_normal(fit)) unknown[[1]] <- fit$unknown[c("rows", "cols")]
  is_split <- isTRUE(attr(null, "are_overlapping"))
  report <- without_unknowns(report, terms, if (!is_split) unknown)
  report$table$is_held <- boundary$is_held[report$table$at]
  phrases <- describe_boundary(terms, boundary, report$table)
  if (length(optimum$axes) > 0) {
    # A factor that is not used is 1 without error, whatever the optimiser's metric gives it.
    for (factor in factors_of(terms)) if (!factor$is_used) report$jacobian[, factor$at] <- 0
    fit$uncertainty$moves <- times(report$jacobian, optimum$axes)
    if (is_split) fit$uncertainty$moves[rowSums(null != 0)[report$table$at] > 0, ] <- NA
  }
  fit$covariance[c("theta", "parameters", "fitted", "boundary")] <- list(
    optimum$theta, report$table[names(report$table) != "at"], report$fitted, phrases
  )
  report_optimum(fit, terms, optimum, report$table)
  iterations <- length(optimum$deltas)
  fit$description <- c(pair_fields(fit, terms, optimum$theta), list(
    n_parameters = count_parameters(terms) - count_lost(fit, terms, null), iterations = iterations,
    converged = has_maximum(optimum), at_rounding_floor = optimum$ending == "rounding_floor",
    history = new_data_frame(
      list(iter = seq_len(iterations), delta = optimum$deltas, loglik = optimum$logliks)
    ),
    loglik = optimum$loglik, n = count_observations(fit), n_missing = fit$observed$n_missing
  ))
  fit$description$condition <- fit$description$condition %||% optimum$condition
  fit
}

# The flat directions, but for those of parameters that a mask has already taken from the count.
count_lost <- function(fit, terms, null) {
  if (is_matrix_normal(fit)) {
    return(sum(fit$unknown$rows$lost, fit$unknown$cols$lost))
  }
  masked <- vapply(structured(factors_of(terms)), function(factor) {
    factor$is_used * (length(factor$at) - factor$side$structure$size)
  }, 0)
  ncol(null) - sum(masked)
}

count_observations <- function(fit) {
  if (is.null(fit$inputs$subjects)) fit$layout$dim[3] else length(fit$inputs$subjects$labels)
}

# Puts NA where the data say nothing, and gives each matrix its labels.
without_unknowns <- function(report, terms, unknown) {
  is_unknown <- list()
  for (k in seq_along(terms)) {
    for (j in seq_along(terms[[k]]$parts)) {
      part <- terms[[k]]$parts[[j]]
      own <- unknown[[k]][[j]]
      matrix <- report$fitted[[k]]$matrices[[j]]
      if (!is.null(matrix)) {
        matrix[own$entries] <- NA
        report$fitted[[k]]$matrices[[j]] <- lift_factor(matrix, part$side)
      }
      if (is.null(part$names)) {
        flags <- is.na(matrix[entry_positions(part$side)])
      } else {
        flags <- own$parameters %||% logical(length(part$names))
        report$fitted[[k]]$parameters[[j]][flags] <- NA
      }
      is_unknown <- c(is_unknown, list(flags))
    }
  }
  report$table$estimate[unlist(is_unknown)] <- NA
  report
}

# Those of flipflop(), where the residual has them.
pair_fields <- function(fit, terms, theta) {
  covariance <- fit$covariance
  residual <- if (is.null(covariance$group) && covariance$separable) {
    covariance$fitted[[length(terms)]]
  }
  pair <- if (has_one_pair(covariance)) residual$matrices
  modes <- function(name) {
    side <- fit$model[[name]]
    if (!is.null(pair)) mode_factors(side, pair[[name]][side$kept, side$kept, drop = FALSE])
  }
  working <- if (is_matrix_normal(fit)) working_estimate(terms, theta, fit$model$normalize)
  list(
    Psi_hat = pair$rows, Sigma_hat = pair$cols, row_parameters = residual$parameters$rows,
    col_parameters = residual$parameters$cols, row_factors = modes("rows"),
    col_factors = modes("cols"), working = working,
    condition = if (!is.null(working)) {
      vapply(
        working[c("Psi", "Sigma")],
        function(factor) cpp_factorize(factor, engine())$condition %||% Inf, 0
      )
    }
  )
}

# One pair of factors as the flip-flop holds it.
working_estimate <- function(terms, theta, normalize) {
  pair <- lapply(
    terms[[1]]$parts, function(part) join_product(lapply(part$factors, factor_value, theta))
  )
  sizes <- lapply(terms[[1]]$parts$cols$factors, log_size, theta, normalize)
  size <- exp(sum(vapply(sizes, `[`, 0, 1)))
  list(
    Psi = pair$rows * size, Sigma = pair$cols / size,
    M = matrix(0, nrow(pair$rows), nrow(pair$cols)), df = Inf
  )
}

report_optimum <- function(fit, terms, optimum, table) {
  if (optimum$ending == "stalled") {
    warn(
      "The fit did not converge: no step raises the likelihood, yet it shows no maximum, so there ",
      "are no degrees of freedom. ", way_out(fit$model)
    )
  }
  optimum$outcome <- optimum$ending
  warn_unless_converged(optimum, fit$control$tol, "a simpler covariance")
  # A local maximum that is far lower is no rival.
  gap <- optimum$loglik - optimum$next_maximum
  if (has_maximum(optimum) && optimum$singular_height > optimum$loglik) {
    warn(
      "The fit is a local maximum: from another start the likelihood rises above it, as a factor ",
      "turns singular. ", way_out(fit$model)
    )
  } else if (gap < 3 && has_maximum(optimum)) {
    inform(
      "Different starts ended at different local maxima of the likelihood. The fit is the ",
      "highest, by ", format(gap, digits = 3), " in log-likelihood."
    )
  }
  if (length(fit$covariance$boundary) > 0) {
    inform(
      "The maximum is on the boundary: ", enumerate(fit$covariance$boundary, most = 6), ". ",
      "Standard errors and degrees of freedom take that as known."
    )
  }
  warn_of_rounded_rho(terms, table)
  if (!is_matrix_normal(fit) && anyNA(table$estimate)) {
    unknown <- backtick(table$term[is.na(table$estimate)])
    warn(
      "The data cannot identify ", enumerate(unknown, most = 10),
      ", which the fit gives as NA. The coefficients do not depend on them."
    )
  }
}

warn_of_rounded_rho <- function(terms, table) {
  at <- unlist(
    lapply(factors_of(terms), function(factor) if (!is.null(factor$unit)) max(factor$at))
  )
  rho <- table[table$at %in% at & !table$is_held, ]
  for (k in which(abs(rho$estimate) < 1e-140 | rho$estimate > 1 - 1e-12)) {
    warn(
      "`", rho$term[k], "`, per unit of time, rounds to ", round(rho$estimate[k]), ". The fit is ",
      "right. To see it, give the times in ", if (rho$estimate[k] < 0.5) "shorter" else "longer",
      " units."
    )
  }
}

# Where the values themselves leave no maximum, the flip-flop can often name them.
check_errors_vary <- function(fit) {
  failure <- rough_factors(fit, sweeps = 60L)$failure
  if (!is.null(failure)) stop(failure)
}

# Where a pattern of missing cells may be at fault, the fit is kept for a look. The residual factor
# that has come nearest to singular is blamed.
report_unbounded <- function(fit, terms, optimum) {
  typical <- fit$covariance$typical
  terms <- Filter(function(term) term$role == "residual", terms)
  shrinkage <- lapply(terms, function(term) {
    vapply(term$parts, function(part) {
      min(vapply(structured(part$factors), function(factor) {
        scales <- deviation_products(factor_value(factor, typical))
        min(eigenvalues(factor_value(factor, optimum$theta) / scales))
      }, 0))
    }, 0)
  })
  at <- which.min(vapply(shrinkage, min, 0))
  cause <- paste0(
    "likelihood rises without bound as ",
    name_part(terms[[at]]$parts[[which.min(shrinkage[[at]])]], terms[[at]]), " turns singular, so ",
    "there is no estimate. Some cells are seen together too rarely, or repeat others. ",
    way_out(fit$model)
  )
  if (fit$observed$n_missing == 0 || !is.finite(optimum$loglik)) abort("The ", cause)
  warn("The fit did not converge: the ", cause)
}
