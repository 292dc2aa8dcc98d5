# A regression through the likelihood engine: any design but a complete array under one product.

fit_sparse <- function(fit, x, Z) {
  layout <- fit$layout
  check_design_size(Z, layout, fit$model)
  first <- sparse_design(Z, x, layout, fit$model, fit$is_restricted)
  fit$design <- first$design
  check_residual_df(fit$design, sum(!is.na(x)))
  squares <- function(x) reduce_matrix(rowSums(x^2, na.rm = TRUE, dims = 2), fit$model)
  check_not_exact(squares(first$residuals), squares(x), fit$model)
  check_no_exact_part(Z, x, layout, fit$model)
  fit <- observe_errors(fit, reduce_sample(first$residuals, fit$model))
  if (is_matrix_normal(fit)) {
    check_no_scarce_part(fit$errors, fit$model)
    check_existence(fit$observed, fit$model)
    fit$unknown <- unknown_covariances(fit)
  }
  residuals <- from_array(first$residuals, layout)
  records <- own_records(fit, residuals)
  fit <- with_seen_cells(fit, records)
  terms <- covariance_terms(fit)
  check_covariance_size(fit, terms, records)
  rough <- rough_factors(fit)
  scatters <- starting_scatters(terms, records, rough)
  fit$covariance$bases <- starting_bases(factors_of(terms), scatters)
  terms <- number_factors(terms, fit$covariance$bases)
  starts <- starting_points(terms, scatters, count_starts(fit, terms, records))
  fit$covariance$typical <- starts[, 1]
  problem <- new_problem(fit, terms, records, first$entries)
  optimum <- maximise_likelihood(problem, starts, fit$control, fit$inference)
  null <- flat_directions(problem, optimum, function() generic_theta(terms, scatters))
  if (optimum$ending == "singular") report_unbounded(fit, terms, optimum)
  to_given <- function(x) if (is.null(first$basis)) x else times(first$basis, x)
  fit$coefficients <- to_given(cbind(first$coefficients + optimum$coefficients))
  residuals[!is.na(residuals)] <- residuals_at(problem$design, optimum$coefficients)
  fit$errors <- reduce_sample(to_array(residuals, layout), fit$model)
  fit$uncertainty <- design_uncertainty(optimum, to_given(optimum$root))
  optimum$loglik <- optimum$loglik + fit$is_restricted * fit$design$log_basis
  describe_optimum(fit, terms, optimum, null)
}

# What the residual's parameters are for: the cells that each group sees, and the unit of own times.
with_seen_cells <- function(fit, records) {
  shape <- fit$layout$dim[1:2]
  check_groups(fit, records)
  if (!has_one_pair(fit$covariance)) {
    fit$covariance$cells <- lapply(unname(split(records$cell, records$group %||% 1)), function(cells) {
      matrix(tabulate(cells, prod(shape)) > 0, shape[1])
    })
  }
  if (!is.null(fit$covariance$times)) {
    check_distinct_times(fit, records)
    gaps <- neighbour_gaps(records$times, records$id)
    # The correlation across a gap of mere rounding could not be told from 1.
    fit$covariance$times$unit <- if (length(gaps) > 0) max(min(gaps), 1e-4 * stats::median(gaps)) else 1
  }
  fit
}

# The engine's `model` and `design`, and the `terms` that they were made from.
new_problem <- function(fit, terms, records, entries) {
  size <- fit$design$size
  list(
    terms = terms, model = block_model(terms, records, fit$covariance$typical),
    design = c(entries, list(
      size = size, is_restricted = fit$design$is_restricted,
      has_jacobian = can_differentiate(size, count_parameters(terms))
    ))
  )
}

# An Optimum of src/likelihood/optimiser.h. Without `inference`, it is only located roughly.
maximise_likelihood <- function(problem, starts, control, inference = NULL) {
  options <- list(
    tol = control$tol, maxit = control$maxit, is_rough = is.null(inference),
    with_kenward_roger = identical(inference, "kenward-roger"),
    with_scores = !identical(inference, "sandwich"),
    watcher = if (control$progress) progress_counter("Fitting")
  )
  native(cpp_block_maximum(problem$model, problem$design, starts, options, engine(control$threads)))
}

has_maximum <- function(optimum) optimum$ending %in% c("converged", "rounding_floor")

residuals_at <- function(design, coefficients) native(cpp_design_residuals(design, coefficients))

# With no relation among its parameters.
generic_theta <- function(terms, scatters) {
  unlist(lapply(factors_of(terms), function(factor) {
    start <- scatters[[factor$number]]
    share <- 1 + 0.4 * generic_values(factor$number)[factor$number]
    if (factor$is_used) start$scatter <- start$scatter * tcrossprod(1 + 0.2 * generic_values(NROW(start$scatter)))
    is_serial <- is.null(factor$side) || !is.null(lag_positions(factor$side))
    starting_theta(factor, start, if (factor$is_used) share else 1, if (is_serial) share / 2 else NA, factor$number)
  }))
}

# An error where the values themselves are at fault, which the flip-flop can often name. Where a
# pattern of missing cells may be, the fit is kept for a look. The residual factor that has come
# nearest to singular is blamed.
report_unbounded <- function(fit, terms, optimum) {
  failure <- rough_factors(fit, sweeps = 60L)$failure
  if (!is.null(failure)) stop(failure)
  typical <- fit$covariance$typical
  terms <- Filter(function(term) term$role == "residual", terms)
  shrinkage <- lapply(terms, function(term) {
    vapply(term$parts, function(part) {
      min(vapply(structured(part$factors), function(factor) {
        min(eigenvalues(factor_value(factor, optimum$theta) / deviation_products(factor_value(factor, typical))))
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

# The fit with its `description`: the fields that say where and how the search ended.
describe_optimum <- function(fit, terms, optimum, null) {
  boundary <- reach_boundary(terms, optimum)
  report <- report_covariance(terms, boundary$theta, fit$model$normalize)
  unknown <- unknown_parts(terms, null)
  if (is_matrix_normal(fit)) unknown[[1]] <- fit$unknown[c("rows", "cols")]
  report <- without_unknowns(report, terms, unknown)
  report$table$is_held <- boundary$is_held[report$table$at]
  phrases <- describe_boundary(terms, boundary, report$table)
  if (length(optimum$axes) > 0) fit$uncertainty$moves <- times(report$jacobian, optimum$axes)
  fit$covariance[c("theta", "parameters", "fitted", "boundary")] <- list(
    optimum$theta, report$table[names(report$table) != "at"], report$fitted, phrases
  )
  report_optimum(fit, terms, optimum, report$table)
  lost <- if (is_matrix_normal(fit)) sum(fit$unknown$rows$lost, fit$unknown$cols$lost) else {
    ncol(null) - sum(vapply(factors_of(terms), function(factor) factor$is_used * max(0, length(factor$at) - factor$side$structure$size), 0))
  }
  iterations <- length(optimum$deltas)
  fit$description <- c(pair_fields(fit, terms, optimum$theta), list(
    n_parameters = count_parameters(terms) - lost, iterations = iterations,
    converged = has_maximum(optimum), at_rounding_floor = optimum$ending == "rounding_floor",
    history = new_data_frame(list(iter = seq_len(iterations), delta = optimum$deltas, loglik = optimum$logliks + optimum$loglik - optimum$logliks[iterations])),
    loglik = optimum$loglik, n = count_observations(fit), n_missing = fit$observed$n_missing
  ))
  fit$description$condition <- fit$description$condition %||% optimum$condition
  fit
}

count_observations <- function(fit) as.double(length(fit$inputs$subjects$labels %||% seq_len(fit$layout$dim[3])))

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
  residual <- if (is.null(covariance$group) && covariance$separable) covariance$fitted[[length(terms)]]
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
      vapply(working[c("Psi", "Sigma")], function(factor) cpp_factorize(factor, engine())$condition %||% Inf, 0)
    }
  )
}

# One pair of factors as the flip-flop holds it.
working_estimate <- function(terms, theta, normalize) {
  pair <- lapply(terms[[1]]$parts, function(part) join_product(lapply(part$factors, factor_value, theta)))
  size <- exp(sum(vapply(terms[[1]]$parts$cols$factors, function(factor) log_size(factor, theta, normalize)[1], 0)))
  list(Psi = pair$rows * size, Sigma = pair$cols / size, M = matrix(0, nrow(pair$rows), nrow(pair$cols)), df = Inf)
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
  if (has_maximum(optimum) && optimum$singular_height > optimum$loglik) {
    warn(
      "The fit is a local maximum: from another start the likelihood rises above it, as a factor ",
      "turns singular. ", way_out(fit$model)
    )
  } else if (is.finite(optimum$next_maximum) && has_maximum(optimum)) {
    gap <- optimum$logliks[length(optimum$logliks)] - optimum$next_maximum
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
    warn(
      "The data cannot identify ", enumerate(backtick(table$term[is.na(table$estimate)]), most = 10),
      ", which the fit gives as NA. The coefficients do not depend on them."
    )
  }
}

warn_of_rounded_rho <- function(terms, table) {
  at <- unlist(lapply(factors_of(terms), function(factor) if (!is.null(factor$unit)) max(factor$at)))
  rho <- table[table$at %in% at & !table$is_held, ]
  for (k in which(abs(rho$estimate) < 1e-140 | rho$estimate > 1 - 1e-12)) {
    warn(
      "`", rho$term[k], "`, per unit of time, rounds to ", round(rho$estimate[k]), ". The fit is ",
      "right. To see it, give the times in ", if (rho$estimate[k] < 0.5) "shorter" else "longer",
      " units."
    )
  }
}
