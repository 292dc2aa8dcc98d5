# The fitted covariance of a regression's records, applied to vectors over them.

own_block_model <- function(fit, records = own_records(fit), ...) {
  block_model(covariance_terms(fit), records, fit$covariance$typical, ...)
}

own_model <- function(fit, records = own_records(fit), ...) {
  solver_model(covariance_terms(fit), records, fit$covariance$typical, ...)
}

# Between the fit's own records and an array like its `errors`.
record_values <- function(x, fit) {
  values <- line_residuals(replace(fit, "errors", list(x)))
  values[!is.na(values)]
}

as_errors <- function(values, fit) {
  lines <- line_residuals(fit)
  reduce_sample(to_array(replace(lines, !is.na(lines), values), fit$layout), fit$model)
}

# A correlation of 1 or -1 has no precision, so the equations take it a millionth short of that.
equations_theta <- function(fit, model) {
  theta <- fit$covariance$theta
  is_perfect <- model$parameters$upper == 1 & abs(theta) > 1 - 1e-7
  replace(theta, is_perfect, sign(theta[is_perfect]) * (1 - 1e-6))
}

# With V = L L', "whiten" is L^-1 x, "colour" is L x and "solve" is V^-1 x. A sparse model has
# no L.
transform_records <- function(fit, vectors, operation, model = own_block_model(fit)) {
  if (!is.null(model$decorrelator)) {
    return(transform_relatives(model, vectors, operation))
  }
  if (is_sparse_model(model)) {
    return(t(sparse_operator(model, equations_theta(fit, model), operation)(t(vectors))))
  }
  native(cpp_block_transform(model, fit$covariance$theta, vectors, operation, engine()))
}

# The conditional `means` of the vectors, and the `variances`, where the first vector is NA.
condition_records <- function(fit, records, vectors, ..., with_variances = TRUE) {
  is_seen <- !is.na(vectors[, 1])
  form <- if (...length() == 0) canonical_form(fit, take_records(records, is_seen))
  if (!is.null(form)) {
    return(condition_relatives(fit, form, records, vectors))
  }
  model <- own_model(fit, records, ...)
  if (!is_sparse_model(model)) {
    return(native(cpp_block_condition(model, fit$covariance$theta, vectors, is_seen, engine())))
  }
  seen <- if (any(is_seen)) {
    sparse_model(covariance_terms(fit), take_records(records, is_seen), fit$covariance$typical)
  }
  marginal <- if (with_variances && !all(is_seen)) {
    record_variances(fit, take_records(records, !is_seen))
  }
  sparse_condition(model, seen, equations_theta(fit, model), vectors, marginal)
}

record_variances <- function(fit, records) {
  alone <- seq_along(records$id)
  condition_records(fit, records, cbind(alone * NA_real_), alone)$variances
}

whiten_records <- function(fit, values) {
  records <- own_records(fit)
  form <- canonical_form(fit, records)
  if (!is.null(form)) {
    return(transform_relatives(form, cbind(values), "whiten"))
  }
  if (max(tabulate(independent_blocks(records))) <= limits$moment_cells) {
    return(transform_records(fit, cbind(values), "whiten"))
  }
  model <- own_model(fit)
  sparse_whiten(model, equations_theta(fit, model), values, sqrt(record_variances(fit, records)))
}

# Those of the contrasts in the rows of `Z`, for one block's coefficients.
block_loadings <- function(fit, Z, block) {
  positions <- coefficient_grid(fit$layout, ncol(Z))[block, ]
  kept <- which(fit$design$is_estimable[positions])
  root <- fit$uncertainty$root[cumsum(fit$design$is_estimable)[positions[kept]], , drop = FALSE]
  if (length(kept) > 0) times(Z[, kept, drop = FALSE], root) else matrix(0, nrow(Z), ncol(root))
}

# A row for each record: the weights of its mean on the whitened coefficients.
record_loadings <- function(fit, Z, records) {
  check_array_size(c(length(records$line), fit$design$size))
  loadings <- matrix(0, length(records$line), fit$design$size)
  for (block in unique(records$response)) {
    at <- which(records$response == block)
    loadings[at, ] <- block_loadings(fit, Z[records$line[at], , drop = FALSE], block)
  }
  loadings
}
