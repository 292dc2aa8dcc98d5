# The sandwiches, with the fitted covariance as its working model.
#
# Whitened, observation k has the design F_k, whose rows are turned so that its block of the hat
# matrix is diagonal. Each row's residual gets the weight (1 - leverage)^-power. A contrast w then
# has the score a_k' r_k, where a_k is the weighted F_k w. Its degrees of freedom need a_k, and the
# part b_k = F_k' a_k that the fit takes out of it.

# A row's `weights` and `observation`, and what else the design's sandwich_parts() needs.
sandwich_of <- function(fit) UseMethod("sandwich_of", fit$design$class)

#' @export
sandwich_of.design_sparse <- function(fit) {
  size <- fit$design$size
  records <- own_records(fit)
  whitened <- transform_records(
    fit, cbind(
      record_loadings(fit, lm_matrix(fit), records), record_values(fit$errors, fit)
    ), "whiten"
  )
  parts <- lapply(split(seq_along(records$id), records$subject %||% records$id), function(at) {
    own <- whitened[at, , drop = FALSE]
    axes <- La.svd(own[, seq_len(size), drop = FALSE], nv = 0)
    crossprod(axes$u[, axes$d > 1e-9, drop = FALSE], own)
  })
  rows <- do.call(rbind, parts)
  sandwich <- sandwich_rows(rows[, seq_len(size), drop = FALSE], vapply(parts, nrow, 0L), fit)
  c(sandwich, list(residuals = rows[, size + 1]))
}

#' @export
sandwich_of.design_balanced <- function(fit) {
  sandwich_rows(fit$design$basis, rep(1, fit$n), fit)
}

# `counts` are the rows of each observation. Those that have any begin after `starts` rows.
# `scales` are the standard deviations of the weighted residuals, or NULL where they are 1.
sandwich_rows <- function(design, counts, fit) {
  power <- sandwich_powers[[fit$inference]]
  leverages <- rowSums(design^2)
  list(
    design = design, turned = t(design), weights = leverage_weights(leverages, power),
    scales = if (power != 1 / 2) leverage_weights(leverages, power - 1 / 2),
    observation = rep(seq_along(counts), counts), starts = cumsum(c(0, counts[counts > 0]))
  )
}

# A residual with a leverage of 1 is zero, and says nothing.
leverage_weights <- function(leverages, power) {
  ifelse(leverages < 1 - 1e-8, abs(1 - leverages)^-power, 0)
}

warn_of_lone_observations <- function(fit) {
  lone <- unique(fit$sandwich$observation[fit$sandwich$weights == 0])
  if (length(lone) > 0) {
    warn(
      "Some coefficients rest on one observation alone: ",
      name_items(
        "observation", lone, fit$inputs$subjects$labels %||% fit$layout$dimnames[[3]], most = 5
      ),
      ". The sandwich has no error for contrasts of them, and gives NA."
    )
  }
}

# For the contrasts `W`: each observation's `scores`, and what hotelling_df() needs.
sandwich_parts <- function(fit, W) UseMethod("sandwich_parts", fit$design$class)

#' @export
sandwich_parts.design_sparse <- function(fit, W) {
  sandwich <- fit$sandwich
  parts <- row_parts(sandwich, times_transposed(sandwich$design, W))
  c(parts, list(scores = rowsum(t(parts$contrasts) * sandwich$residuals, sandwich$observation)))
}

# `effects` are the contrasts' weights on each row. The rest have a column for each row.
row_parts <- function(sandwich, effects) {
  list(
    design = sandwich$turned, contrasts = t(effects * sandwich$weights), starts = sandwich$starts,
    own = t(effects * (sandwich$weights > 0)), own_starts = sandwich$starts,
    scales = sandwich$scales
  )
}

# An observation has a row for each cell, so its b_k' and the identity stand in for F_k and a_k.
#' @export
sandwich_parts.design_balanced <- function(fit, W) {
  basis <- fit$design$basis
  weights <- fit$sandwich$weights
  roots <- factor_roots(fit)
  whitened <- transform_sample(fit$errors, roots$Psi$whitener, roots$Sigma$whitener)
  cells <- length(fit$working$M)
  own <- matrix(times_transposed(matrix(W, ncol = ncol(basis)), basis), nrow(W))
  a <- t(own) * rep(weights, each = cells)
  observation <- rep(seq_len(fit$n), each = cells)
  turned <- matrix(aperm(array(a, c(cells, fit$n, nrow(W))), c(3, 2, 1)), ncol = cells)
  list(
    design = t(row_products(basis[rep(seq_len(fit$n), each = nrow(W)), , drop = FALSE], turned)),
    contrasts = matrix(diag(nrow(W)), nrow(W), nrow(turned)), starts = nrow(W) * 0:fit$n,
    own = own * rep(weights > 0, each = cells * nrow(W)), own_starts = cells * 0:fit$n,
    scales = fit$sandwich$scales[observation], scores = rowsum(a * as.vector(whitened), observation)
  )
}

# Those of the whitened coefficients of a sparse design.
sandwich_scores <- function(fit) {
  sandwich <- fit$sandwich
  rowsum(sandwich$design * (sandwich$weights * sandwich$residuals), sandwich$observation)
}

sandwich_errors <- function(fit, W, with_df) {
  sizes <- sqrt(rowSums(W^2))
  if (!with_df && !is_balanced(fit$design) && all(fit$sandwich$weights > 0)) {
    return(list(variance = rowSums(times_transposed(W, sandwich_scores(fit))^2), df = NA * sizes))
  }
  errors <- vapply(seq_len(nrow(W)), function(k) {
    if (sizes[k] == 0) {
      return(c(0, NA))
    }
    parts <- sandwich_parts(fit, W[k, , drop = FALSE] / sizes[k])
    df <- hotelling_df(parts)
    c(if (is.na(df)) NA else sizes[k]^2 * sum(parts$scores^2), df)
  }, c(0, 0))
  list(variance = errors[1, ], df = errors[2, ])
}

# For a balanced design, and contrasts whose `loadings` on its basis apply to each cell.
cell_sandwich_errors <- function(fit, loadings, with_df) {
  basis <- fit$design$basis
  a <- fit$sandwich$weights * tcrossprod(basis, loadings)
  sizes <- sqrt(rowSums(loadings^2))
  df <- vapply(seq_along(sizes), function(k) {
    effects <- basis %*% loadings[k, ] / sizes[k]
    if (sizes[k] > 0) hotelling_df(row_parts(fit$sandwich, effects)) else NA
  }, 0)
  variances <- t(native(cpp_weighted_squares(fit$errors, a^2, engine())))
  variances[is.na(df) & sizes > 0, ] <- NA
  list(variance = variances, df = df)
}

# The df of the Wishart law with the mean and the total variance of the sandwich of some orthonormal
# contrasts (Pustejovsky and Tipton). For one they are Bell and McCaffrey's. NA if the sandwich
# misses a part of their variance.
hotelling_df <- function(parts) {
  size <- nrow(parts$own)
  if (min(eigenvalues(times_transposed(parts$own))) < 0.99) {
    return(NA_real_)
  }
  if (!is.null(parts$scales)) {
    # A biased sandwich is judged on the contrasts for which its mean is the identity.
    own <- parts$own * rep(parts$scales, each = size)
    whitener <- whitener_of(times_transposed(own))
    parts[c("own", "contrasts")] <- list(times(whitener, own), times(whitener, parts$contrasts))
  }
  between <- native(cpp_spread_between(parts$design, parts$contrasts, parts$starts, engine()))
  size * (size + 1) / (between + native(cpp_spread_within(parts$own, parts$own_starts, engine())))
}
