# The fitted covariance of a regression's records, applied to vectors over them.

own_block_model <- function(fit, records = own_records(fit), ...) {
  block_model(covariance_terms(fit), records, fit$covariance$typical, ...)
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

# With V = L L', "whiten" is L^-1 x, "colour" is L x and "solve" is V^-1 x.
transform_records <- function(fit, vectors, operation, model = own_block_model(fit)) {
  native(cpp_block_transform(model, fit$covariance$theta, vectors, operation, engine()))
}

# The conditional `means` of the vectors, and the `variances`, where the first vector is NA.
condition_records <- function(fit, records, vectors, ...) {
  model <- own_block_model(fit, records, ...)
  native(cpp_block_condition(model, fit$covariance$theta, vectors, !is.na(vectors[, 1]), engine()))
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
