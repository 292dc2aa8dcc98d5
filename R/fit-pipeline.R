# From the arguments of a fitting function to the fields of a fit, and its `model`.

# `arguments` are those of flipflop() but `x`, by value, and a `df` for as_family().
fit_data <- function(data, arguments, call) {
  settings <- as_control(arguments$control)
  with_threads(settings, run_pipeline(data, arguments, settings, call))
}

run_pipeline <- function(data, arguments, settings, call) {
  control <- unclass(settings)
  sides <- as_sides(data, arguments$row_mask, arguments$col_mask)
  model <- as_model(arguments, sides)
  if (!is_in_memory(data)) check_needs_no_observations(data, model)
  weights <- as_case_weights(arguments[["case_weights"]], data)
  report_doubtful_order(model, dimnames(data))
  observed <- observe(data, sides, control, weights = weights)
  if (observed$n_missing > 0) {
    narrower <- without_unobserved(sides, observed$counts, product_orders(model))
    if (!identical(narrower, sides)) {
      model <- as_model(arguments, narrower)
      observed <- observe(data, narrower, control, weights = weights)
    }
  }
  report_dropped(observed, data)
  # The family's refusal of missing cells comes before any remark on their pattern.
  if (observed$n_missing > 0) {
    check_missing_cells(model$family, cases_of(observed), model, dimnames(data)[[3]])
    observed <- with_pattern(observed, model)
  }
  unknown <- find_unknowns(observed, model)
  if (sum(lengths(unknown)) > 0) check_needs_no_unknowns(unknown, observed, model)
  tuning <- cross_validate(observed, model, control)
  model <- tuning$model
  result <- estimate(observed, model, control)
  if (!is.null(result$search)) {
    unknown <- with_fitted_zeros(unknown, observed, model, result$estimate)
    report_search(result$search)
  }
  warn_unless_converged(result, control$tol)
  report_boundary(result)
  warn_of_lost_digits(result, observed)
  warn_if_nearly_singular(result, observed, model)
  if (sum(lengths(unknown)) > 0) warn_of_unknowns(unknown, observed, model)
  c(describe_estimate(result$estimate, model, unknown), describe_run(result, observed), list(
    cv = tuning$path, call = call, data = data, case_weights = weights, unknown = unknown,
    control = settings, boundary = result$boundary,
    specification = specification_of(arguments, model, model$family$df), model = model,
    engine = describe_engine(result$source, control$threads), format_version = fit_format
  ))
}

# For moments and shards, before a pass is spent on them.
check_needs_no_observations <- function(data, model) {
  held <- paste0("`x` is from `", class(data)[1], "()`")
  if (!is_normal(model$family)) {
    abort(
      "`fit_matt()` weighs each observation anew at each step, so it needs them in memory, but ",
      held, ". Fit a part of the data, or use `flipflop()`."
    )
  }
  if (length(open_amounts(model)) > 0) {
    abort(
      "Cross-validation holds out observations, so it needs them in memory, but ", held,
      ". Choose the amount on a part of the data, and give it as a number."
    )
  }
}

warn_of_lost_digits <- function(result, observed) {
  error <- rounding_error(observed, result$condition)
  if (error > 1e-6) {
    warn(
      "Rounding in the moments may leave a relative error of ", format(min(error, 1), digits = 1),
      " in this fit, because the cells are nearly collinear. Fit the observations themselves, in ",
      "memory or from `matrix_shards()`, which lose fewer digits."
    )
  }
}
