# Predictions of records, and of random effects, from those that were seen.

# The `fit` of each of `records`, given the others and those of the fit's own for which `is_open()`
# holds. `values` has their residuals, or NA. If it also has their loadings, the result has the
# `variance` and `df` of each prediction's error.
conditional_moments <- function(fit, records, values, is_open, with_df) {
  count <- nrow(values)
  if (!is.null(is_open)) {
    own <- own_records(fit)
    at <- which(is_open(own))
    blocks <- independent_blocks(bind_records(records, take_records(own, at)))
    at <- at[blocks[-seq_len(count)] %in% blocks[seq_len(count)]]
    own <- take_records(own, at)
    records <- bind_records(records, own)
    values <- rbind(values, cbind(
      record_values(fit$errors, fit)[at],
      if (ncol(values) > 1) record_loadings(fit, lm_matrix(fit), own) else matrix(0, length(at), 0)
    ))
  }
  found <- condition_records(fit, records, values, with_variances = ncol(values) > 1)
  first <- seq_len(count)
  moments <- list(fit = found$means[first, 1])
  if (ncol(values) > 1) {
    # A prediction's loadings are its own, less their regression on those of the observed values.
    left <- values[first, -1, drop = FALSE] - found$means[first, -1, drop = FALSE]
    wanted <- which(rowSums(left^2) > 0)
    spread <- if (length(wanted) > 0) contrast_errors(fit, left[wanted, , drop = FALSE], with_df)
    moments$variance <- found$variances[first] + replace(numeric(count), wanted, spread$variance)
    moments$df <- replace(rep(Inf, count), wanted, spread$df)
  }
  moments
}

# The predicted effects of one random term, and their `variance` about the true ones if asked for.
# Each is a matrix of the levels by the effects.
predict_effects <- function(fit, term, with_errors) {
  own <- own_records(fit)
  effects <- fit$inputs$effects[[term$number]]
  labels <- list(effects$levels$labels, term$parts[[1]]$side$labels)
  responses <- length(fit$layout$offsets)
  at <- arrayInd(
    seq_len(prod(lengths(labels))), c(length(labels[[1]]), responses, ncol(effects$matrix))
  )
  # Each effect is a record that is in its own term only, and lies beside one of its level.
  records <- take_records(own, match(at[, 1], own$effects[[term$number]]$level, nomatch = 1))
  records$effects[[term$number]]$level <- at[, 1]
  records[c("response", "only")] <- list(at[, 2], rep(term$number, nrow(at)))
  records$effects[[term$number]]$matrix <- diag(ncol(effects$matrix))[at[, 3], , drop = FALSE]
  values <- cbind(rep(NA_real_, nrow(at)), if (with_errors) matrix(0, nrow(at), fit$design$size))
  moments <- conditional_moments(fit, records, values, function(own) own$id > 0, with_df = FALSE)
  lapply(moments, matrix, nrow = length(labels[[1]]), dimnames = labels)
}
