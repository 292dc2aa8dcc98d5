# Where the likelihood engine starts. No start is random, and each is in the data's own scales.

# Psi and Sigma from a few sweeps of the flip-flop on the residuals of least squares, among all rows
# and columns. Where that breaks down they are diagonal, and the `failure` says why.
rough_factors <- function(fit, sweeps = 6L) {
  control <- quiet_control(fit$control)
  control[c("tol", "maxit")] <- list(0.1 / sweeps, sweeps)
  start <- starting_estimate(fit$observed, fit$model, control)
  result <- attempt(iterate(fit$observed, fit$model, control, start))
  estimate <- if (has_failed(result)) start else result$estimate
  factors <- lapply(fit$model[c("rows", "cols")], function(side) {
    factor <- estimate[[side$symbol]]
    unname(lift_factor(if (is.matrix(factor)) factor else diag(factor, side$order), side))
  })
  list(row = factors$rows, col = factors$cols, failure = if (has_failed(result)) result)
}

# For each factor, the `scatter` matrix to which it is first fitted. Each term alone would then give
# the records about their variance. An AR(1) has its `positions`, in typical gaps.
starting_scatters <- function(terms, records, rough) {
  variances <- diagonal_of(rough$row)[records$row] * diagonal_of(rough$col)[records$col]
  if (!is.null(records$weights)) {
    rough$row <- rough$row / mean(1 / records$weights)
  }
  do.call(c, lapply(terms, function(term) {
    starts <- do.call(c, lapply(unname(term$parts), function(part) {
      scatter <- switch(part$reads,
        row = rough$row,
        col = rough$col,
        cell = kronecker(rough$col, rough$row),
        effect_scatter(part, term, records, variances)
      )
      lapply(seq_along(part$factors), function(k) {
        factor_scatter(part$factors[[k]], scatter, k > 1, typical_gap(part, k, records))
      })
    }))
    # A factor that is not used is 1, and leaves its scale to the one that carries it.
    factors <- factors_of(list(term))
    leader <- Position(carries_scale, factors)
    for (k in which(!vapply(factors, `[[`, NA, "is_used"))) {
      starts[[leader]]$scatter <- starts[[leader]]$scatter * starts[[k]]$scatter[1]
      starts[[k]]$scatter[] <- 1
    }
    starts
  }))
}

# The inverse of the mean of z z' / variance over the records, shared among the effects.
effect_scatter <- function(part, term, records, variances) {
  Z <- if (term$role == "random") {
    records$effects[[term$number]]$matrix
  } else {
    matrix(1, length(variances))
  }
  if (!is.null(term$relation)) {
    Z <- Z * sqrt(pmax(relation_diagonal(term$relation), 0))[records$effects[[term$number]]$level]
  }
  responses <- part$side$size / ncol(Z)
  scatter <- diag(0, part$side$size)
  for (response in seq_len(responses)) {
    is_own <- responses == 1 | records$response == response
    gram <- crossprod(Z[is_own, , drop = FALSE] / sqrt(variances[is_own])) / max(sum(is_own), 1)
    diag(gram)[diag(gram) == 0] <- 1 / mean(variances)
    root <- cpp_factorize(gram, engine())
    at <- seq(response, by = responses, length.out = ncol(Z))
    is_usable <- !is_singular(root) && is_unstructured(part$side)
    scatter[at, at] <- if (is_usable) crossprod(root$whitener) else diag(1 / diag(gram), ncol(Z))
  }
  scatter / ncol(Z)
}

factor_scatter <- function(factor, scatter, is_later_mode, gap) {
  if (is.null(factor$side)) {
    return(list(gap = gap))
  }
  at <- if (is.null(factor$rows)) {
    which(!is.na(diagonal_of(scatter)))[1]
  } else {
    match(seq_len(factor$side$order), factor$rows)
  }
  scatter <- scatter[at, at, drop = FALSE]
  positions <- lag_positions(factor$side) %||% seq_along(at)
  list(
    scatter = if (is_later_mode) scatter / scatter[1] else scatter, positions = positions, gap = gap
  )
}

# The median gap between an observation's neighbouring values, for an AR(1) among its cells.
typical_gap <- function(part, mode, records) {
  factor <- part$factors[[mode]]
  times <- if (is.null(factor$side)) {
    records$times / factor$unit
  } else if (part$reads %in% c("row", "col")) {
    lag_positions(factor$side)[factor$rows[records[[part$reads]]]]
  }
  gaps <- if (length(times) > 0) neighbour_gaps(times, records$id)
  if (length(gaps) > 0) stats::median(gaps) else 1
}

neighbour_gaps <- function(times, id) {
  sorted <- order(id, times, na.last = NA, method = "radix")
  gaps <- diff(times[sorted])
  gaps[gaps > 0 & diff(id[sorted]) == 0]
}

# The information of a factor's entries has the square of its condition. So an unstructured factor
# that starts nearly singular is fitted in coordinates in which it starts as the identity.
starting_bases <- function(factors, scatters) {
  bases <- Map(function(factor, start) {
    if (can_take_basis(factor)) {
      root <- cpp_factorize(start$scatter, engine())
      if (isTRUE(root$condition > 1e3)) root$root
    }
  }, factors, scatters)
  Filter(length, stats::setNames(bases, seq_along(bases)))
}

can_take_basis <- function(factor) {
  !is.null(factor$side) && is_unstructured(factor$side) && factor$side$order %in% 2:16
}

# The scatters, with the estimate of each factor that only the search has shown to need a basis. One
# on the boundary is singular in any.
with_collinear_factors <- function(scatters, terms, optimum) {
  for (factor in structured(factors_of(terms))[optimum$ranks_lost < 0.2]) {
    value <- if (can_take_basis(factor) && is.null(factor$basis)) {
      factor_value(factor, optimum$theta)
    }
    if (!is.null(value) && isTRUE(cpp_factorize(value, engine())$condition > 1e4)) {
      scatters[[factor$number]]$scatter <- value
    }
  }
  scatters
}

# A matrix with a column for each start. The first shares the variance equally among the terms. The
# others let each term have most of it in turn, and try other correlations.
starting_points <- function(terms, scatters, count) {
  # The groups' residuals count as one term.
  place <- pmin(seq_along(terms), sum(vapply(terms, `[[`, "", "role") != "residual") + 1)
  as_columns(lapply(seq_len(count) - 1, function(k) {
    is_favoured <- k > 0 & (seq_len(max(place)) + k + k %/% 9) %% max(place) == 0
    shares <- (1 + 19 * is_favoured) / sum(1 + 19 * is_favoured)
    unlist(Map(starting_term, terms, shares[place], MoreArgs = list(scatters, k)))
  }))
}

starting_term <- function(term, share, scatters, k) {
  serial <- c(0.9, 0.2, -0.8, 0.98, NA, 0.02, -0.4, NA, 0.6)
  lapply(factors_of(list(term)), function(factor) {
    # Later starts give the factors different correlations.
    turn <- k + k %/% 4 * factor$number
    rho <- if (k > 0) serial[(turn - 1) %% length(serial) + 1] else if (term$role == "random") 0.3
    own_share <- if (factor$is_relative) 1 else share
    start <- scatters[[factor$number]]
    if (k >= 8 && factor$is_used) start$scatter <- with_uneven_variances(start$scatter, turn)
    theta <- starting_theta(factor, start, own_share, rho, turn)
    # Where rho cannot be negative, 0 is often a local maximum, which only the shortest gaps show.
    is_unsigned <- factor$formula$lower == 0 & factor$formula$upper == 1
    replace(theta, is_unsigned & isTRUE(rho %in% c(-0.8, 0.02)), 0.01)
  })
}

# Some fall to a few percent, which is where the local maxima on the boundary are.
with_uneven_variances <- function(scatter, turn) {
  if (NROW(scatter) < 2) {
    return(scatter)
  }
  scales <- 1.15 + utils::tail(generic_values(nrow(scatter) * turn), nrow(scatter))
  scatter * tcrossprod(scales) / mean(scales^2)
}

# With the correlation `rho` across a typical gap, generic ones for NA, or its own for NULL.
starting_theta <- function(factor, start, share, rho, turn) {
  if (is.null(factor$side)) {
    return(abs(if (is.null(rho) || is.na(rho)) 0.5 else rho)^(1 / start$gap))
  }
  side <- factor$side
  scatter <- share * if (is.null(factor$basis)) start$scatter else diag(side$order)
  if (!is.null(rho)) {
    correlation <- if (is.na(rho)) {
      generic_correlation(side, turn)
    } else {
      abs(rho)^(abs(outer(start$positions, start$positions, "-")) / start$gap) *
        tcrossprod(sign(rho)^round(start$positions))
    }
    scatter <- correlation * deviation_products(scatter)
  }
  step <- side$structure$step
  theta <- theta_of(side, if (is.null(step)) scatter else fit_step(step, scatter))
  away_from_bounds(theta, factor$formula, min(diagonal_of(scatter)))
}

away_from_bounds <- function(theta, formula, variance) {
  is_variance <- formula$powers == 1
  margin <- ifelse(is_variance, 0.05 * variance, 0.01 * (formula$powers == 0))
  pmin(pmax(theta, formula$lower + margin), formula$upper - 1e-9)
}

# One start serves where the likelihood is known to have one maximum, or to be nearly quadratic.
count_starts <- function(fit, terms, records) {
  size <- count_parameters(terms)
  is_plain <- is_one_plain_term(fit, terms)
  subjects <- tabulate(records$group[!duplicated(records$id)] %||% rep(1L, max(records$id)))
  fewest <- min(subjects) / sum(subjects) * length(records$id)
  is_ample <- fewest >= 150 + 15 * size / length(subjects)
  most <- 12 + 20 * is_rugged(fit, terms, records)
  counts <- if (is_plain) c(ample = 1, scant = 4) else c(ample = 3, scant = most)
  # Rotated relatives are many blocks of two terms, whose likelihood seldom has a second maximum.
  is_regular <- is_plain || length(records$id) > 1500 || !is.null(fit$covariance$spectrum)
  count <- counts[[if (is_ample && is_regular) "ample" else "scant"]]
  if (size == 1) 1 else min(count, if (size > 200) 2)
}

# Sums of correlated terms have the most local maxima, where their subjects are few.
is_rugged <- function(fit, terms, records) {
  is_sum(fit$covariance) && any(by_parameter(factors_of(terms), "powers") == 0) &&
    length(records$id) <= 500 && max(records$id) > 1
}

# Whether the data show each covariance directly, under structures that add no local maxima.
is_one_plain_term <- function(fit, terms) {
  sides <- lapply(structured(factors_of(terms)), `[[`, "side")
  !is_sum(fit$covariance) && is.null(fit$covariance$times) &&
    !any(vapply(sides, may_have_peaks, NA)) && length(fit$observed$indirect) == 0
}

# With no relation among its parameters.
generic_theta <- function(terms, scatters) {
  unlist(lapply(factors_of(terms), function(factor) {
    start <- scatters[[factor$number]]
    share <- 1 + 0.4 * generic_values(factor$number)[factor$number]
    if (factor$is_used) {
      start$scatter <- start$scatter * tcrossprod(1 + 0.2 * generic_values(NROW(start$scatter)))
    }
    is_serial <- is.null(factor$side) || !is.null(lag_positions(factor$side))
    starting_theta(
      factor, start, if (factor$is_used) share else 1, if (is_serial) share / 2 else NA,
      factor$number
    )
  }))
}
