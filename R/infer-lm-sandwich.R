# The bias-reduced sandwich (CR2), with the fitted covariance as its working model.
#
# Whitened, observation k has the design F_k, whose rows are turned so that its block of the hat
# matrix is diagonal. Each row's residual gets the weight (1 - leverage)^(-1/2). A contrast w then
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
  design <- rows[, seq_len(size), drop = FALSE]
  list(
    design = design, residuals = rows[, size + 1], weights = leverage_weights(rowSums(design^2)),
    observation = rep(seq_len(fit$n), vapply(parts, nrow, 0L))
  )
}

#' @export
sandwich_of.design_balanced <- function(fit) {
  list(weights = leverage_weights(rowSums(fit$design$basis^2)), observation = seq_len(fit$n))
}

# A residual with a leverage of 1 is zero, and says nothing.
leverage_weights <- function(leverages) {
  ifelse(leverages < 1 - 1e-8, 1 / sqrt(abs(1 - leverages)), 0)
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

# For each contrast, a list of `a` (in rows, which belong to the sandwich's `observation`), and of
# `b` and the `scores` (a row for each observation that has any).
sandwich_parts <- function(fit, W) UseMethod("sandwich_parts", fit$design$class)

#' @export
sandwich_parts.design_sparse <- function(fit, W) {
  sandwich <- fit$sandwich
  all <- sandwich$weights * times_transposed(sandwich$design, W)
  lapply(seq_len(nrow(W)), function(k) {
    a <- all[, k, drop = FALSE]
    by_observation <- function(x) rowsum(x * all[, k], sandwich$observation, reorder = FALSE)
    list(a = a, b = by_observation(sandwich$design), scores = by_observation(sandwich$residuals))
  })
}

#' @export
sandwich_parts.design_balanced <- function(fit, W) {
  basis <- fit$design$basis
  roots <- factor_roots(fit)
  whitened <- transform_sample(fit$errors, roots$Psi$whitener, roots$Sigma$whitener)
  residuals <- t(matrix(whitened, ncol = fit$n))
  lapply(seq_len(nrow(W)), function(k) {
    a <- fit$sandwich$weights * times_transposed(basis, matrix(W[k, ], ncol = ncol(basis)))
    list(a = a, b = row_products(basis, a), scores = rowSums(a * residuals))
  })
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
    df <- hotelling_df(parts, fit$sandwich$observation)
    c(if (is.na(df)) NA else sizes[k]^2 * sum(parts[[1]]$scores^2), df)
  }, c(0, 0))
  list(variance = errors[1, ], df = errors[2, ])
}

# For a balanced design, and contrasts whose `loadings` on its basis apply to each cell.
cell_sandwich_errors <- function(fit, loadings, with_df) {
  basis <- fit$design$basis
  a <- fit$sandwich$weights * tcrossprod(basis, loadings)
  sizes <- sqrt(rowSums(loadings^2))
  df <- vapply(seq_along(sizes), function(k) {
    own <- a[, k, drop = FALSE] / sizes[k]
    if (sizes[k] > 0) {
      hotelling_df(list(list(a = own, b = basis * drop(own))), seq_len(fit$n))
    } else {
      NA
    }
  }, 0)
  variances <- t(native(cpp_weighted_squares(fit$errors, a^2, engine())))
  variances[is.na(df) & sizes > 0, ] <- NA
  list(variance = variances, df = df)
}

# The df of the Wishart law with the mean and the total variance of the sandwich of some orthonormal
# contrasts (Pustejovsky and Tipton). For one they are Bell and McCaffrey's. NA if the sandwich
# misses a part of their variance.
hotelling_df <- function(parts, observation) {
  size <- length(parts)
  b <- lapply(parts, `[[`, "b")
  product <- if (nrow(b[[1]]) < ncol(b[[1]])) times_transposed else transposed_times
  expected <- matrix(0, size, size)
  total <- own_trace <- taken_trace <- 0
  for (s in seq_len(size)) {
    for (t in seq_len(s)) {
      taken <- rowSums(b[[s]] * b[[t]])
      own <- drop(rowsum(rowSums(parts[[s]]$a * parts[[t]]$a), observation, reorder = FALSE)) -
        taken
      expected[s, t] <- expected[t, s] <- sum(own)
      between <- product(b[[s]], b[[t]])
      total <- total + (2 - (s == t)) * (sum(between * t(between)) + sum(own^2) - sum(taken^2))
    }
    # The last pair is on the diagonal.
    own_trace <- own_trace + own
    taken_trace <- taken_trace + taken
  }
  all <- do.call(cbind, b)
  gram <- if (nrow(all) < ncol(all)) times_transposed(all) else transposed_times(all)
  total <- total + sum(gram^2) + sum(own_trace^2) - sum(taken_trace^2)
  if (min(eigenvalues(expected)) < 0.99) NA_real_ else size * (size + 1) / total
}
