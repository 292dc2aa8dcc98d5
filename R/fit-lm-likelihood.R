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
  found <- find_maximum(fit, terms, records, scatters, first$entries)
  fit <- found$fit
  problem <- found$problem
  terms <- problem$terms
  optimum <- found$optimum
  null <- flat_directions(problem, optimum, function() generic_theta(terms, found$scatters))
  if (!has_maximum(optimum)) check_errors_vary(fit)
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
    cells <- unname(split(records$cell, records$group %||% 1))
    fit$covariance$cells <- lapply(
      cells, function(at) matrix(tabulate(at, prod(shape)) > 0, shape[1])
    )
  }
  if (!is.null(fit$covariance$times)) {
    check_distinct_times(fit, records)
    gaps <- neighbour_gaps(records$times, records$id)
    # The correlation across a gap of mere rounding could not be told from 1.
    unit <- if (length(gaps) > 0) max(min(gaps), 1e-4 * stats::median(gaps))
    fit$covariance$times$unit <- unit %||% 1
  }
  fit
}
