# The covariance of the coefficients from the observed information, for a likelihood with missing
# cells or of the matrix T.

information_covariance <- function(fit, terms, needs_errors = TRUE) {
  chart <- chart_of(fit$working, fit$model)
  observed <- observe_again(fit)
  if (!isTRUE(all.equal(observed[c("centre", "variance")], fit$cell_summary))) {
    abort("The data have changed since the fit, and its standard errors need them. Fit them again.")
  }
  size <- length(chart$component)
  form <- if (!is.null(fit$boundary)) {
    # The barrier's curvature holds the singular factor at its rank.
    function(observed, model, estimate, chart, control) {
      problem <- list(observed = observed, model = model, control = control)
      barrier_derivatives(estimate, chart, fit$boundary$weight, problem)$matrix
    }
  } else if (size <= limits$parameters &&
                has_room_for_information(family_at(fit$working), observed, chart)) {
    observed_information
  } else if (size <= most_products) {
    information_by_products
  }
  if (is.null(form)) {
    return(sampled_covariance(fit, terms, observed, chart, needs_errors))
  }
  information <- function() form(observed, fit$model, fit$working, chart, fit$control)
  covariance_of_axes(information_axes(information, fit, terms, chart), fit, terms, chart)
}

# Up to this many parameters, a product for each costs no more than draws would.
most_products <- 150

# One matrix holds the information, then its inverse root, and then the loadings. Only where the
# coefficients outnumber the parameters, as under a projector, do those need a second.
covariance_of_axes <- function(axes, fit, terms, chart) {
  loadings <- if (nrow(terms) == nrow(axes)) axes else matrix(0, nrow(terms), ncol(axes))
  move <- coefficient_mover(fit, chart)
  width <- max(nrow(terms), lengths(list(chart$rows$entries, chart$cols$entries)))
  lean_batches(ncol(axes), width, function(batch) {
    moves <- move(axes[, batch, drop = FALSE] / sqrt(fit$n))
    cpp_overwrite(loadings, seq_len(nrow(terms)), batch, moves)
  })
  new_covariance(loadings)
}

# A root of a generalised inverse of information(). The ridge is the least that outweighs the
# curvature which the end of the iteration left in flat directions.
information_axes <- function(information, fit, terms, chart) {
  if (!has_flat_directions(fit)) {
    return(inverse_axes(information(), chart, 0, most_inflation = 1e10) %||% refuse_information())
  }
  for (size in c(1e-9, 1e-7, 1e-5)) {
    # The information on a large df is itself as slight as a ridge.
    ridge <- size * (chart$component != "df")
    axes <- inverse_axes(information(), chart, ridge, most_inflation = Inf)
    if (!is.null(axes)) {
      gradient <- identified_gradient(fit, terms, chart)
      bias <- ridge_bias(ridge, gradient, drop(axes %*% crossprod(axes, gradient)))
      return(if (isTRUE(bias <= most_ridge_bias)) axes else refuse_information())
    }
    gc(verbose = FALSE)
  }
  refuse_information()
}

# Overwrites the information. NULL unless it is positive definite across the shared scale.
inverse_axes <- function(information, chart, ridge, most_inflation) {
  shared <- unit_vector(shared_scale(chart))
  # Taking off the symmetric product of these two projects that direction out, and gives it an
  # information of 1.
  along <- drop(crossprod(information, shared))
  along <- along - shared * (1 + sum(along * shared)) / 2
  ridge <- rep_len(ridge, length(shared))
  if (native(cpp_invert_root(information, ridge, shared, along, most_inflation, engine()))) {
    information
  }
}
