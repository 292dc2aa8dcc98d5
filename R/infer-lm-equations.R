# What R/infer-lm-records.R does with a covariance, where that is too large to form.

# A function that multiplies the rows of a matrix by V ("times") or by its inverse ("solve"), or
# makes a "draw" from a normal for each of the `effects`.
sparse_operator <- function(model, theta, operation) {
  found <- native(cpp_sparse_covariance(model, theta, operation == "solve", engine()))
  structure(
    function(rows) native(cpp_sparse_apply(found$pointer, rows, operation)),
    effects = found$effects
  )
}

sparse_draw <- function(model, theta) {
  draw <- sparse_operator(model, theta, "draw")
  t(draw(rbind(stats::rnorm(attr(draw, "effects")))))
}

# V has no sparse Cholesky root, so this whitens by the symmetric root of the correlation matrix.
sparse_whiten <- function(model, theta, values, deviations) {
  covariance <- sparse_operator(model, theta, "times")
  correlate <- function(x) drop(covariance(rbind(x / deviations))) / deviations
  whitened <- inverse_power(correlate, values / deviations, 1 / 2, tol = 1e-6, most_steps = 2000)
  if (is.null(whitened)) {
    abort("The covariance is too near singular to whiten so many values. Use `type = \"pearson\"`.")
  }
  whitened
}

# As cpp_block_condition(): the means are V_mo V_oo^-1 x_o, and the variances are the `marginal`
# ones less the diagonal of V_mo V_oo^-1 V_om. `whole` is the model of all the records.
sparse_condition <- function(whole, seen, theta, vectors, marginal) {
  is_seen <- !is.na(vectors[, 1])
  if (is.null(seen)) {
    return(list(means = array(0, dim(vectors)), variances = marginal))
  }
  covariance <- sparse_operator(whole, theta, "times")
  solve <- sparse_operator(seen, theta, "solve")
  solved <- matrix(0, ncol(vectors), nrow(vectors))
  solved[, is_seen] <- solve(t(vectors[is_seen, , drop = FALSE]))
  vectors[!is_seen, ] <- t(covariance(solved))[!is_seen, ]
  variances <- numeric(nrow(vectors))
  count <- progress_counter("Prediction errors", length(marginal))
  batches <- if (length(marginal) > 0) batches_of(length(marginal), max(16, 2e6 %/% nrow(vectors)))
  for (batch in batches) {
    at <- which(!is_seen)[batch]
    units <- matrix(0, length(at), nrow(vectors))
    units[cbind(seq_along(at), at)] <- 1
    across <- covariance(units)[, is_seen, drop = FALSE]
    variances[at] <- pmax(marginal[batch] - rowSums(across * solve(across)), 0)
    count(length(at))
  }
  list(means = vectors, variances = variances)
}
