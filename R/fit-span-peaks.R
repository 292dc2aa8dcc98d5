# The other peaks of a linear structure, such as a Toeplitz or a banded one, and of a heterogeneous
# one. They are sought on the scatter matrix S, at no cost in passes over the data.

may_have_peaks <- function(side) {
  switch(side$structure$step$kind %||% "none",
    linear = TRUE,
    factor = TRUE,
    heterogeneous = side$order > 2,
    kronecker = any(vapply(side$structure$modes, may_have_peaks, NA)),
    FALSE
  )
}

# Factor analysis can have several local maxima however well it fits.
has_loadings <- function(side) {
  identical(side$structure$step$kind, "factor") || any(vapply(parts_of(side), has_loadings, NA))
}

# The estimate with the side's factor at each of those peaks.
span_starts <- function(side, estimate, observed, model, control) {
  if (!may_have_peaks(side)) {
    return(list())
  }
  factor <- estimate[[side$symbol]]
  scatter <- scatter_at(side, estimate, observed, model, control)
  if (!has_loadings(side) && fits_closely(factor, scatter)) {
    return(list())
  }
  peaks <- span_peaks(side, factor, scatter)
  lapply(utils::head(peaks, 3), function(peak) replace(estimate, side$symbol, list(peak)))
}

# What the side's structure is fitted to.
scatter_at <- function(side, estimate, observed, model, control) {
  sources <- family_sources(family_at(estimate), observed)
  engine <- engine(control$threads)
  weights <- model[[side$other]]$weights
  scatter <- native(cpp_raw_update(sources[[1]], side$name, weights, estimate, engine))
  if (!is_shrunk(model)) {
    return(scatter)
  }
  shrinkage <- steps_of(side, model, control)[[1]]
  native(cpp_step_fit(shrinkage, scatter, estimate[[side$symbol]], engine))
}

# The likelihood of F is concave where 2S - F is positive definite, so it has one peak there. Others
# lie outside, where a variance is over twice what the data show. For a large factor each start
# costs as much as the fit, so it takes a worse misfit to call for them.
fits_closely <- function(factor, scatter) {
  excess <- if (nrow(factor) <= 128) 2 else 5
  !is.null(cpp_factorize(excess * scatter - factor, engine()))
}

# The distinct peaks other than `factor`, from the highest down.
span_peaks <- function(side, factor, scatter, count = span_start_count(side$order)) {
  if (side$structure$size == 1) {
    return(list())
  }
  peaks <- lapply(edge_members(side, factor, count), climb_from, side = side, scatter = scatter)
  losses <- vapply(peaks, stein_loss, 0, scatter)
  kept <- list(factor)
  for (peak in peaks[order(losses)[seq_len(sum(is.finite(losses)))]]) {
    if (!any(vapply(kept, is_same_peak, NA, peak))) kept <- c(kept, list(peak))
  }
  kept[-1]
}

# A step that alternates between parts takes a few turns to the top, and the others only one.
climb_from <- function(factor, side, scatter) {
  step <- climbing_step(side$structure$step)
  for (turn in seq_len(if (side$structure$step$kind %in% c("linear", "factor")) 1 else 3)) {
    if (is.null(cpp_factorize(factor, engine()))) break
    factor <- fit_step(step, scatter, factor)
  }
  factor
}

climbing_step <- function(step) {
  if (identical(step$kind, "linear")) step$kind <- "linear_from_start"
  if (!is.null(step$parts)) step$parts <- lapply(step$parts, climbing_step)
  step
}

span_start_count <- function(order) 2 * min(max(256 %/% order, 1), 16)

# Minus twice the log-likelihood of a factor, but for a constant. Inf if it is nearly singular.
stein_loss <- function(factor, scatter) {
  parts <- cpp_factorize(factor, engine())
  if (is.null(parts) || parts$condition > 1e8) {
    return(Inf)
  }
  2 * sum(log(diagonal_of(parts$root))) + sum(times(parts$whitener, scatter) * parts$whitener)
}

is_same_peak <- function(a, b) {
  whitened <- sandwich(whitener_of(a), b)
  max(abs(whitened - diag(nrow(a)))) < 0.05
}

# About `count` members that are far from one another. A heterogeneous step reads only their
# correlations.
edge_members <- function(side, factor, count) {
  plan <- side$structure
  switch(plan$step$kind,
    linear = span_members(plan$inner %||% side, factor, count),
    factor = factor_members(side, factor, count),
    kronecker = product_members(side, factor, count),
    heterogeneous = edge_members(plan$inner, stats::cov2cor(factor), count),
    lapply(c(0.01, 0.2, 0.8, 0.99), function(share) {
      formula_at(side, c(1, share + (1 - share) * plan$floor[2]))
    })
  )
}

# The product with one mode at an edge. Another peak of that mode may need the rest to move too, so
# their correlations are in turn kept, dropped and mirrored, and their variances are scattered.
product_members <- function(side, factor, count) {
  modes <- Filter(may_have_peaks, side$structure$modes)
  factors <- split_product(side, factor)
  unlist(recursive = FALSE, lapply(names(modes), function(name) {
    members <- edge_members(modes[[name]], factors[[name]], count)
    lapply(seq_along(members), function(k) {
      join_product(replace(lapply(factors, disturbed, k - 1), name, members[k]))
    })
  }))
}

disturbed <- function(factor, turn) {
  rho <- c(1, 0, -1)[turn %% 3 + 1]
  scales <- exp(utils::tail(generic_values((turn + 1) * nrow(factor)), nrow(factor)) * (rho < 1))
  factor * rho^abs(row(factor) - col(factor)) * tcrossprod(scales)
}

# Members near the edge of the cone, in generic directions from its middle.
span_members <- function(side, factor, count) {
  span <- side$structure$span
  nearest <- function(x) span_member(span, span_coefficients(span, x))
  middle <- nearest(diag(diagonal_of(factor), side$order))
  if (is_singular(cpp_factorize(middle, engine()))) middle <- factor
  whitener <- whitener_of(middle)
  scales <- tcrossprod(sqrt(diagonal_of(middle)))
  values <- matrix(generic_values(side$order^2 * ceiling(count / 2)), side$order^2)
  members <- lapply(seq_len(ncol(values)), function(k) {
    direction <- nearest(symmetrise(values[, k] * scales))
    ends <- range(eigenvalues(sandwich(whitener, direction)))
    margin <- 0.03 * diff(ends)
    list(direction - (ends[1] - margin) * middle, (ends[2] + margin) * middle - direction)
  })
  Filter(function(x) !is_singular(cpp_factorize(x, engine())), unlist(members, recursive = FALSE))
}
