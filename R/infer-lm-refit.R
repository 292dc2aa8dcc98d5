# Draws of a regression's errors, and its fit to other responses. Both are arrays in the coordinates
# of the fit, with its missing cells.

# A regression under one Kronecker product, as a fit to its residuals.
errors_fit <- function(fit) {
  kept <- c("model", "design", "working", "control", "converged", "n", "n_missing")
  c(fit[kept], list(data = lift_sample(fit$errors, fit$model)))
}

error_sampler <- function(fit) {
  if (is_matrix_normal(fit)) {
    return(parametric_sampler(errors_fit(fit)))
  }
  model <- canonical_form(fit) %||% own_model(fit)
  if (is_sparse_model(model)) {
    return(function() as_errors(sparse_draw(model, equations_theta(fit, model)), fit))
  }
  function() {
    normals <- cbind(stats::rnorm(fit$n_cells))
    as_errors(transform_records(fit, normals, "colour", model), fit)
  }
}

# A function of the responses that gives their `errors`, any `working` estimate, and a `loglik` that
# is free of how the design is coded. `start` is an estimate for a balanced design.
lm_refitter <- function(fit, start = fit$working) UseMethod("lm_refitter", fit$design$class)

#' @export
lm_refitter.design_balanced <- function(fit, start = fit$working) {
  force(start)
  control <- quiet_control(unclass(fit$control))
  fit <- list(
    model = fit$model, design = fit$design,
    control = replace(control, "tol", max(control$tol, 1e-6))
  )
  function(x) {
    fit <- observe_errors(fit, cell_regression(fit$design, x)$residuals)
    result <- estimate_errors(fit, start)
    if (!has_converged(result)) abort("A refit did not converge. Raise `maxit`.")
    list(
      errors = result$errors %||% fit$errors, working = result$estimate,
      loglik = free_loglik(dim(x)[3] * result$loglik, fit$design)
    )
  }
}

#' @export
lm_refitter.design_sparse <- function(fit, start = NULL) {
  own <- own_problem(fit)
  control <- quiet_control(unclass(fit$control))
  function(x) {
    problem <- own
    problem$design$response <- record_values(x, fit)
    optimum <- maximise_likelihood(problem, problem$start, control)
    if (!has_maximum(optimum)) abort("A refit found no maximum.")
    list(
      errors = as_errors(residuals_at(problem$design, optimum$coefficients), fit),
      working = if (is_matrix_normal(fit)) {
        working_estimate(problem$terms, optimum$theta, fit$model$normalize)
      },
      loglik = free_loglik(optimum$loglik + problem$log_basis, fit$design)
    )
  }
}

free_loglik <- function(loglik, design) {
  loglik + if (design$is_restricted) design$log_gram / 2 else 0
}

# The fit's own problem, with a `start` near its estimate but clear of the boundary.
own_problem <- function(fit) {
  x <- lift_sample(fit$errors, fit$model)
  first <- sparse_design(lm_chunks(fit), x, fit$layout, fit$model, fit$design$is_restricted)
  problem <- new_problem(fit, covariance_terms(fit), own_records(fit), first$entries)
  c(problem, list(
    basis = first$basis, log_basis = fit$design$is_restricted * first$design$log_basis,
    start = cbind(0.98 * fit$covariance$theta + 0.02 * fit$covariance$typical)
  ))
}

# Kenward and Roger's covariance of the whitened coefficients, for a fit by another `inference`.
adjusted_covariance <- function(fit) {
  problem <- own_problem(fit)
  optimum <- maximise_likelihood(
    problem, problem$start, quiet_control(fit$control), "kenward-roger"
  )
  if (has_maximum(optimum)) {
    root <- if (is.null(problem$basis)) optimum$root else times(problem$basis, optimum$root)
    sandwich(solve(fit$uncertainty$root, root, tol = 0), design_uncertainty(optimum, root)$adjusted)
  }
}
