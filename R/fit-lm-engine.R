# Calls the likelihood engine of src/likelihood/.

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
    if (found$condition < 1e4) {
      return(found)
    }
    if (is.null(model$in_blocks)) {
      return(without_false_floor(found))
    }
    # They are far slower, so they only finish from the highest point that was reached.
    if (is.finite(found$loglik)) {
      starts <- cbind(0.98 * found$theta + 0.02 * model$parameters$typical)
    }
    model <- model$in_blocks
  }
  ask_solver(problem, function(design) {
    native(cpp_block_maximum(model, design, starts, options, runtime))
  })
}

has_maximum <- function(optimum) optimum$ending %in% c("converged", "rounding_floor")

# The rounding errors of ill-conditioned equations may stop a search well short of the maximum.
without_false_floor <- function(optimum) {
  if (optimum$ending == "rounding_floor") {
    optimum$ending <- "stalled"
    optimum[c("axes", "last_step", "jacobian", "kenward_roger")] <- list(NULL)
  }
  optimum
}
