# From a study and its model matrix to the fields of a regression.

# An opened fit, with the `model` that the code works with.
as_lm <- function(x, arg = "object") {
  fit <- read_lm(x, arg)
  fit$model <- model_of(fit$specification)
  fit$model$mean <- regression_mean(fit$design, fit$model)
  fit
}

factor_roots <- function(fit) {
  lapply(fit$working[c("Psi", "Sigma")], function(factor) cpp_factorize(factor, engine()))
}

# `arguments` are those of as_model(), with `method`, `inference` and `control`.
fit_study <- function(study, Z, arguments) {
  control <- unclass(arguments$control)
  x <- study$x
  sides <- as_sides(x)
  model <- as_model(arguments, sides)
  if (anyNA(x)) {
    narrower <- without_unobserved(sides, rowSums(!is.na(x), dims = 2), product_orders(model))
    if (!identical(narrower, sides)) model <- as_model(arguments, narrower)
  }
  check_lm_model(model, arguments$method, arguments$inference, dim(x)[3])
  report_doubtful_order(model, dimnames(x), is_table = study$layout$form != "array")
  is_whole <- study$layout$form == "array" && !anyNA(reduce_sample(x, model))
  fit <- c(
    arguments[c("method", "inference")],
    list(model = model, control = control, is_restricted = arguments$method == "REML")
  )
  fit <- if (is_whole) fit_balanced(fit, x, Z) else fit_sparse(fit, x, Z, study$layout)
  describe_lm(fit, study$layout, colnames(Z), arguments)
}

fit_balanced <- function(fit, x, Z) {
  x <- reduce_sample(x, fit$model)
  fit$design <- balanced_design(Z, fit$model, fit$is_restricted)
  check_residual_df(fit$design, length(x))
  cells <- native(cpp_cell_regression(x, fit$design$basis, engine()))
  fit <- observe_errors(fit, cells$residuals)
  squares <- fit$observed$count * (fit$observed$variance + fit$observed$centre^2)
  check_not_exact(squares, squares + rowSums(cells$effects^2), fit$model)
  fit$result <- estimate_errors(fit)
  fit$working <- fit$result$estimate
  fit$coefficients <- times_transposed(cells$effects, fit$design$root)
  fit
}

fit_sparse <- function(fit, x, Z, layout) {
  check_design_size(Z, layout, fit$model, fit$inference)
  first <- sparse_design(Z, x, layout, fit$model, fit$is_restricted)
  fit$design <- first$design
  check_residual_df(fit$design, sum(!is.na(x)))
  squares <- function(x) reduce_matrix(rowSums(x^2, na.rm = TRUE, dims = 2), fit$model)
  check_not_exact(squares(first$residuals), squares(x), fit$model)
  check_no_exact_part(Z, x, layout, fit$model)
  fit <- observe_errors(fit, reduce_sample(first$residuals, fit$model))
  check_no_scarce_part(fit$errors, fit$model)
  found <- solve_sparse(fit, first)
  if (isTRUE(found$uncertainty$is_saddle)) {
    # As for cells that are seldom seen together, which calls for a search from other starts.
    fit$observed$indirect <- c("rows", "cols")
    found <- solve_sparse(fit, first)
  }
  found
}

# `errors` are the residuals of least squares, in the coordinates of the fit.
observe_errors <- function(fit, errors) {
  fit$model$mean <- regression_mean(fit$design, fit$model)
  observed <- observe_cases(select_cases(errors), fit$control)
  if (observed$n_missing > 0) observed <- with_pattern(observed, fit$model)
  fit[c("errors", "observed")] <- list(errors, observed)
  fit
}

# What estimate() gives, with the regression's own log-likelihood.
estimate_errors <- function(fit, start = NULL) {
  result <- estimate(fit$observed, fit$model, fit$control, start)
  design <- fit$design
  if (!design$is_restricted) {
    return(result)
  }
  count <- fit$observed$count
  restrict <- function(loglik) loglik + design$log_basis / count
  if (is_balanced(design)) {
    # Structures are closed under scaling, so REML is ML with fewer observations.
    share <- 1 - ncol(design$basis) / count
    result$estimate$Psi <- result$estimate$Psi / share
    cells <- length(result$estimate$M)
    restrict <- function(loglik) {
      share * (loglik + cells * log(share) / 2) - design$log_gram / count / 2
    }
  }
  result[c("loglik", "logliks")] <- lapply(result[c("loglik", "logliks")], restrict)
  result
}

solve_sparse <- function(fit, first) {
  fit$unknown <- unknown_covariances(fit)
  fit$result <- estimate_errors(fit)
  fit$working <- fit$result$estimate
  solution <- native(cpp_design_fit(fit$errors, fit$design, fit$working, engine()))
  to_given <- function(x) if (is.null(first$basis)) x else times(first$basis, x)
  fit$coefficients <- to_given(cbind(first$coefficients + solution$coefficients))
  fit$errors <- solution$residuals
  fit$uncertainty <- design_uncertainty(fit, to_given(solution$root), has_converged(fit$result))
  fit
}

unknown_covariances <- function(fit) {
  unknown <- find_unknowns(fit$observed, fit$model)
  if (sum(lengths(unknown)) > 0) check_needs_no_unknowns(unknown, fit$observed, fit$model)
  unknown
}

describe_lm <- function(fit, layout, columns, arguments) {
  unknown <- fit$unknown %||% unknown_covariances(fit)
  report_lm(fit, unknown)
  coefficients <- rep(NA_real_, length(fit$design$is_estimable))
  coefficients[fit$design$is_estimable] <- fit$coefficients
  factors <- describe_estimate(fit$working, fit$model, unknown)
  run <- describe_run(fit$result, fit$observed)
  run$converged <- run$converged && !isTRUE(fit$uncertainty$is_saddle)
  factors$n_parameters <- factors$n_parameters + fit$design$size
  factors[c("M_hat", "Psi_precision", "Sigma_precision")] <- NULL
  run[c("dropped", "cell_summary")] <- NULL
  cells <- length(fit$errors) - run$n_missing
  c(
    list(
      coefficients = stats::setNames(coefficients, coefficient_names(layout, columns)),
      B_hat = if (layout$form == "array") {
        array(coefficients, c(layout$dim[1:2], length(columns)), with_third(layout, columns))
      },
      rank = fit$design$size, df.residual = cells - fit$design$size, n_cells = cells
    ),
    factors, run, fit[c("method", "inference", "design", "errors")],
    list(
      uncertainty = fit$uncertainty, unknown = unknown, control = arguments$control,
      specification = specification_of(arguments, fit$model, Inf),
      engine = describe_engine(fit$result$source, fit$control$threads), format_version = lm_format
    )
  )
}

report_lm <- function(fit, unknown) {
  if (!is.null(fit$result$search)) report_search(fit$result$search)
  warn_unless_converged(
    fit$result, fit$control$tol, "a simpler structure if some rows or columns have few values"
  )
  if (isTRUE(fit$uncertainty$is_saddle)) {
    warn(
      "The fit did not converge: it ended where the likelihood has no maximum, so there are no ",
      "degrees of freedom. ", way_out(fit$model)
    )
  }
  warn_if_nearly_singular(fit$result, fit$observed, fit$model)
  if (sum(lengths(unknown)) > 0) warn_of_unknowns(unknown, fit$observed, fit$model)
}
