# Other starts for the loop. None is random, and each is scaled by the fit's own variances.

# Strong correlations of each sign, and generic ones, for the sides that the data show indirectly.
spread_starts <- function(estimate, observed, model) {
  sides <- model[observed$indirect]
  if (length(sides) == 0) {
    return(list())
  }
  serial <- expand.grid(lapply(sides, function(side) c(0.85, -0.85)))
  serial <- lapply(seq_len(nrow(serial)), function(k) Map(serial_correlation, sides, serial[k, ]))
  # Loadings that are seen only in part have many more local maxima.
  count <- if (any(vapply(sides, has_loadings, NA))) 12 else 2
  timed <- if (any(vapply(sides, has_times, NA))) {
    lapply(0:4 / 4, function(share) lapply(sides, timed_correlation, share))
  }
  c(
    lapply(serial, with_correlations, estimate),
    generic_starts(estimate, observed, model, seq_len(count * length(sides))),
    lapply(timed, with_correlations, estimate)
  )
}

generic_starts <- function(estimate, observed, model, indices) {
  sides <- model[observed$indirect]
  lapply(if (length(sides) > 0) indices, function(k) {
    with_correlations(lapply(sides, generic_correlation, k), estimate)
  })
}

# `correlations` are named by their sides.
with_correlations <- function(correlations, estimate) {
  for (name in names(correlations)) {
    symbol <- side_names[[name]]$symbol
    estimate[[symbol]] <- correlations[[name]] * deviation_products(estimate[[symbol]])
  }
  estimate
}

serial_correlation <- function(side, rho) {
  positions <- if (is.null(side$basis)) side$kept else seq_len(side$order)
  rho^abs(outer(positions, positions, "-"))
}

has_times <- function(side) {
  !is.null(side$structure$unit) || any(vapply(parts_of(side), has_times, NA))
}

# Where the shortest gap is seldom seen, the likelihood is flat until the correlation reaches across
# those that are. This is exp(-lag / range), for a range that is a `share` of the way from the
# shortest gap to the longest lag, in logarithms. Sides and modes without times are independent.
timed_correlation <- function(side, share) {
  if (!is.null(parts_of(side))) {
    return(join_product(lapply(parts_of(side), timed_correlation, share)))
  }
  if (!has_times(side)) {
    return(diag(side$order))
  }
  formula_at(side, c(1, exp(-1 / max(side$structure$step$positions, 1)^share)))
}

# Of two factors, so that the correlations are strong at any order.
generic_correlation <- function(side, index) {
  skipped <- 2 * side$order * (2 * index + (side$name == "cols"))
  loadings <- matrix(generic_values(skipped + 2 * side$order)[-seq_len(skipped)], side$order)
  stats::cov2cor(tcrossprod(loadings) + diag(0.3, side$order))
}

# Those that depend on where the loop has ended.
nearby_starts <- function(estimate, observed, model, control) {
  c(
    mirrored_starts(estimate, observed, model, control),
    span_starts(model$rows, estimate, observed, model, control),
    span_starts(model$cols, estimate, observed, model, control)
  )
}

# Products and even powers are blind to some changes of sign, so a peak has near copies. These are
# the likeliest of the estimate's mirror images.
mirrored_starts <- function(estimate, observed, model, control) {
  mirrors <- lapply(model[observed$indirect], function(side) mirrors_of(estimate[[side$symbol]]))
  if (length(mirrors) == 0) {
    return(list())
  }
  symbols <- vapply(model[observed$indirect], `[[`, "", "symbol")
  starts <- unlist(Map(function(symbol, images) {
    lapply(images, function(image) replace(estimate, symbol, list(image)))
  }, symbols, mirrors), recursive = FALSE, use.names = FALSE)
  if (length(mirrors) == 2) {
    both <- lapply(1:2, function(k) replace(estimate, symbols, lapply(mirrors, `[[`, k)))
    starts <- c(starts, both)
  }
  logliks <- mean_logliks(starts, observed, model, control)
  starts[utils::head(order(logliks, decreasing = TRUE), 3)]
}

# A factor with the signs of its odd lags changed, of all its covariances, and of those of each
# row or column where they are few.
mirrors_of <- function(factor) {
  order <- nrow(factor)
  correlation <- stats::cov2cor(factor) - diag(order)
  # Negated correlations are shrunk as far as it takes to stay positive definite.
  negated <- factor * ifelse(diag(order) == 1, 1, -0.9 / max(eigenvalues(correlation), 0.9))
  mirror <- function(is_flipped) factor * tcrossprod(1 - 2 * is_flipped)
  alone <- if (order > 2 && order <= 20) seq_len(order)
  c(
    list(mirror(seq_len(order) %% 2 == 0), negated),
    lapply(alone, function(k) mirror(seq_len(order) == k))
  )
}

mean_logliks <- function(estimates, observed, model, control) {
  source <- family_sources(family_at(estimates[[1]]), observed)[[1]]
  vapply(estimates, function(estimate) {
    loglik <- attempt(
      native(cpp_mean_loglik(source, estimate, engine(control$threads)))
    )
    if (has_failed(loglik)) -Inf else loglik
  }, 0)
}
