# A regression through the likelihood engine: any design but a complete array under one product.

fit_sparse <- function(fit, x, Z) {
  layout <- fit$layout
  check_design_size(Z, layout, fit$model)
  records <- own_records(fit, from_array(x, layout))
  fit <- with_seen_cells(fit, records)
  terms <- covariance_terms(fit)
  check_covariance_size(fit, terms, records, fit$least_rank)
  first <- sparse_design(Z, x, layout, fit$model, fit$is_restricted)
  fit$design <- first$design
  check_covariance_size(fit, terms, records, fit$design$size)
  if (needs_subjects(fit$inference)) {
    check_independent_subjects(records, name_inference(fit$inference), "Use another `inference`.")
  }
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
  fit$covariance$spectrum <- rotation_of(fit, terms, records)$spectrum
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
  heights <- c("loglik", "logliks", "next_maximum", "singular_height")
  optimum[heights] <- lapply(optimum[heights], `+`, fit$is_restricted * fit$design$log_basis)
  describe_optimum(fit, terms, optimum, null)
}

# What the residual's parameters are for: the cells that each group sees, and the unit of own times.
with_seen_cells <- function(fit, records) {
  shape <- fit$layout$dim[1:2]
  check_groups(fit, records)
  if (!has_one_pair(fit$covariance)) {
    fit$covariance$cells <- lapply(unname(
      split(records$cell, records$group %||% 1)
    ), function(cells) {
      matrix(tabulate(cells, prod(shape)) > 0, shape[1])
    })
  }
  if (!is.null(fit$covariance$times)) {
    check_distinct_times(fit, records)
    gaps <- neighbour_gaps(records$times, records$id)
    # The correlation across a gap of mere rounding could not be told from 1.
    fit$covariance$times$unit <- if (length(gaps) > 0) {
      max(min(gaps), 1e-4 * stats::median(gaps))
    } else {
      1
    }
  }
  fit
}

# The engine's `model` and `design`, and the `terms` and any `rotation` that they were made from.
new_problem <- function(fit, terms, records, entries) {
  size <- fit$design$size
  rotation <- rotation_of(fit, terms, records)
  model <- if (!is.null(rotation)) rotated_model(rotation, terms, fit$covariance$typical)
  list(
    terms = terms, rotation = rotation,
    model = model %||% solver_model(terms, records, fit$covariance$typical),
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
    # With few values for each parameter, two maxima can lie close together.
    nearby = if (length(problem$design$response) > 300 * nrow(starts)) 9 else 0.1,
    with_kenward_roger = identical(inference, "kenward-roger"),
    with_scores = !any(is_sandwich(inference)),
    watcher = if (control$progress) progress_counter("Fitting")
  )
  model <- problem$model
  runtime <- engine(control$threads)
  if (is_sparse_model(model)) {
    found <- native(cpp_sparse_maximum(model, problem$design, starts, options, runtime))
    # The equations lose their digits as the residual turns singular, which blocks do not.
    if (found$condition < 1e6 || is.null(model$in_blocks)) {
      return(found)
    }
    if (has_maximum(found)) starts <- cbind(0.98 * found$theta + 0.02 * model$parameters$typical)
    model <- model$in_blocks
  }
  ask_solver(problem, function(design) {
    native(cpp_block_maximum(model, design, starts, options, runtime))
  })
}

# With no relation among its parameters.
generic_theta <- function(terms, scatters) {
  unlist(lapply(factors_of(terms), function(factor) {
    start <- scatters[[factor$number]]
    share <- 1 + 0.4 * generic_values(factor$number)[factor$number]
    if (factor$is_used) {
      start$scatter <- start$scatter * tcrossprod(1 + 0.2 * generic_values(NROW(start$scatter)))
    }
    is_serial <- is.null(factor$side) || !is.null(lag_positions(factor$side))
    starting_theta(
      factor, start, if (factor$is_used) share else 1, if (is_serial) share / 2 else NA,
      factor$number
    )
  }))
}
