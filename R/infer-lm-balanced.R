# The methods of R/infer-lm-errors.R for a balanced design. The coefficients' covariance is the
# Kronecker product of (Z'Z)^-1, Sigma and Psi, so all has a closed form, and Kenward and Roger's
# adjustment is zero. Loadings run over the cells, and then over the columns of the design's basis.

# `axes` are those of covariance_axes(). With more parameters than are worth that, the expected
# information stands in, and each of them then rests on thousands of cells.
#' @export
uncertainty_of.design_balanced <- function(fit) {
  chart <- chart_of(fit$working, fit$model)
  uncertainty <- list(chart = chart, count = effective_count(fit))
  if (count_covariances(fit) > most_checked_parameters || !fit$converged) {
    return(uncertainty)
  }
  peak <- fit$working
  peak$Psi <- peak$Psi * uncertainty$count / fit$n
  observed <- observe_cases(select_cases(fit$errors), fit$control)
  at_peak <- chart_of(peak, fit$model)
  found <- observed_information(observed, fit$model, peak, at_peak, fit$control)
  uncertainty$axes <- covariance_axes(uncertainty$count * found, fit, at_peak)
  if (!is.null(uncertainty$axes)) uncertainty$chart <- at_peak
  uncertainty
}

# A root of the inverse information, or NULL where the likelihood curves upwards. It is flat along
# the factors' shared scale, and along whatever the missing cells leave unidentified.
covariance_axes <- function(information, fit, chart) {
  held <- cbind(shared_scale(chart), edge_directions(fit, chart))
  across <- qr.Q(qr(held), complete = TRUE)[, -seq_len(ncol(held)), drop = FALSE]
  spectrum <- spectrum_of(sandwich(t(across), information))
  vectors <- times(across, spectrum$vectors)
  by_size <- order(abs(spectrum$values), decreasing = TRUE)
  kept <- utils::head(by_size, length(by_size) - sum(fit$unknown$rows$lost, fit$unknown$cols$lost))
  values <- spectrum$values[kept]
  if (all(values > 0)) vectors[, kept, drop = FALSE] / rep(sqrt(values), each = nrow(vectors))
}

# The gradient of each parameter that is on the edge of its range, where it is taken as known.
edge_directions <- function(fit, chart) {
  do.call(cbind, lapply(fit$model[c("rows", "cols")], function(side) {
    plan <- side$structure
    at <- if (!is.null(plan$names)) {
      which(parameters_of(side, fit$working[[side$symbol]]) == plan$floor)
    }
    if (length(at) > 0) {
      unit <- diag(length(chart$component))[chart$component == side$symbol, , drop = FALSE]
      t(chart[[side$name]]$response(unit)[at, , drop = FALSE])
    }
  }))
}

effective_count <- function(fit) {
  fit$n - fit$design$is_restricted * ncol(fit$design$basis) - fit$n_missing / length(fit$working$M)
}

#' @export
loadings_of.design_balanced <- function(fit, L) {
  roots <- factor_roots(fit)
  mixed <- times(matrix(L, ncol = ncol(fit$design$basis)), fit$design$root)
  cells <- array(t(matrix(mixed, nrow(L))), c(dim(fit$working$M), ncol(mixed) * nrow(L)))
  t(matrix(transform_sample(cells, t(roots$Psi$root), t(roots$Sigma$root)), ncol = nrow(L)))
}

#' @export
covariance_slopes.design_balanced <- function(fit, W) {
  chart <- fit$uncertainty$chart
  shape <- c(dim(fit$working$M), ncol(fit$design$basis))
  # `axes` bring the tangent's own side to the front.
  gradients <- function(tangent, axes) {
    loadings <- lapply(seq_len(nrow(W)), function(k) {
      matrix(aperm(array(W[k, ], shape), axes), shape[axes[1]])
    })
    gradient <- function(a, b) tangent$project(symmetrise(times_transposed(a, b)))
    as_columns(Map(gradient, rep(loadings, nrow(W)), rep(loadings, each = nrow(W))))
  }
  t(standardise(fit, gradients(chart$rows, 1:3), gradients(chart$cols, c(2, 1, 3))))
}

# Gradients along both tangents, in columns, as gradients along standardised directions.
standardise <- function(fit, rows, cols) {
  uncertainty <- fit$uncertainty
  if (!is.null(uncertainty$axes)) {
    return(transposed_times(uncertainty$axes, rbind(rows, cols)))
  }
  shape <- dim(fit$working$M)
  scale <- crossprod(uncertainty$chart$rows$scaling, rows)
  sqrt(2 / uncertainty$count) * rbind(
    (rows - uncertainty$chart$rows$scaling %*% scale / shape[1]) / sqrt(shape[2]),
    (cols - uncertainty$chart$cols$scaling %*% scale / shape[2]) / sqrt(shape[1]),
    scale / sqrt(prod(shape))
  )
}

#' @export
satterthwaite_df.design_balanced <- function(fit, W) {
  df_of <- function(w) 2 / sum(covariance_slopes(fit, t(unit_vector(w)))^2)
  apply(W, 1, df_of)
}

# The df of u' B v, for each column u of `down` and v of `across`. NULL stands for the identity.
product_df <- function(fit, down = NULL, across = NULL) {
  chart <- fit$uncertainty$chart
  axes <- fit$uncertainty$axes
  if (!is.null(axes)) {
    rows <- transposed_times(
      axes[chart$component == "Psi", , drop = FALSE], unit_gradients(chart$rows, down)
    )
    cols <- transposed_times(
      axes[chart$component == "Sigma", , drop = FALSE], unit_gradients(chart$cols, across)
    )
    return(2 / (outer(colSums(rows^2), colSums(cols^2), "+") + 2 * crossprod(rows, cols)))
  }
  shape <- dim(fit$working$M)
  squares <- function(side, vectors) {
    tangent <- chart[[side$name]]
    is_free <- !is.null(tangent$entries) && (is.null(vectors) || all(side$structure$free))
    if (is_free) rep(1, side$order) else colSums(unit_gradients(tangent, vectors)^2)
  }
  spread <- outer(
    squares(fit$model$rows, down) / shape[2], squares(fit$model$cols, across) / shape[1], "+"
  )
  fit$uncertainty$count / (spread - 1 / prod(shape))
}

# The gradient of the log of the variance along each of `vectors`.
unit_gradients <- function(tangent, vectors) {
  whitened <- if (is.null(vectors)) t(tangent$root) else transposed_times(tangent$root, vectors)
  as_columns(lapply(seq_len(ncol(whitened)), function(k) {
    tangent$project(tcrossprod(whitened[, k]) / sum(whitened[, k]^2))
  }))
}

#' @export
block_errors.design_balanced <- function(fit, Z, with_df = TRUE) {
  Z[is.na(Z)] <- 0
  loadings <- Z[, fit$design$columns, drop = FALSE] %*% fit$design$root
  errors <- if (is_sandwich(fit$inference)) {
    cell_sandwich_errors(fit, loadings, with_df)
  } else {
    df <- if (with_df) counted_df(fit) %||% product_df(fit) else NA
    list(variance = rowSums(loadings^2) %o% cell_variances(fit), df = rep(df, each = nrow(Z)))
  }
  is_kept <- is_kept_cell(fit$model)
  lapply(errors, function(values) {
    whole <- matrix(NA_real_, nrow(Z), length(is_kept))
    whole[, is_kept] <- values
    whole
  })
}

cell_variances <- function(fit) {
  as.vector(diagonal_of(fit$working$Psi) %o% diagonal_of(fit$working$Sigma))
}

#' @export
estimable_covariance.design_balanced <- function(fit) {
  design <- fit$design
  if (!is_sandwich(fit$inference)) {
    return(kronecker(tcrossprod(design$root), kronecker(fit$working$Sigma, fit$working$Psi)))
  }
  weights <- fit$sandwich$weights * tcrossprod(design$basis, design$root)
  transposed_times(row_products(weights, t(matrix(fit$errors, ncol = fit$n))))
}

#' @export
parameter_errors.design_balanced <- function(fit, terms) {
  uncertainty <- fit$uncertainty
  if (is.null(uncertainty$axes)) {
    covariance <- closed_form_covariance(replace(fit, "n", uncertainty$count), terms)
    return(standard_errors(covariance, seq_len(nrow(terms))))
  }
  sqrt(rowSums(parameter_moves(fit, terms)^2))
}

# The chart is at the maximum likelihood estimate, which has another scale.
#' @export
parameter_moves.design_balanced <- function(fit, terms) {
  uncertainty <- fit$uncertainty
  if (!is.null(uncertainty$axes)) {
    factor_moves(uncertainty$axes, fit, uncertainty$chart) *
      (fit$n / uncertainty$count)^(terms$power * (terms$component == "Psi"))
  }
}

# What f_test() takes, for the same contrasts `L` of the coefficients of every cell.
balanced_hypothesis <- function(fit, L) {
  design <- fit$design
  shape <- dim(fit$working$M)
  parts <- qr(crossprod(design$root, t(L)), tol = 0)
  estimates <- matrix(fit$coefficients[design$is_estimable], ncol = ncol(L))
  effects <- t(backsolve(qr.R(parts), tcrossprod(L, estimates), transpose = TRUE))
  dim(effects) <- c(shape, nrow(L))
  roots <- factor_roots(fit)
  whitened <- transform_sample(effects, roots$Psi$whitener, roots$Sigma$whitener)
  lost <- if (is_filled(design)) lost_wald(design, roots, effects, qr.Q(parts)) else 0
  hypothesis <- list(wald = sum(whitened^2) - lost, size = length(whitened))
  if (!needs_information(fit$inference)) {
    return(c(hypothesis, df = counted_df(fit)))
  }
  traces <- whitened_traces(fit)
  c(hypothesis, list(
    a1 = nrow(L)^2 * sum(traces^2), a2 = nrow(L) * total_spread(fit),
    bias = if (fit$method == "ML") ncol(design$basis) * sum(traces^2) / (2 * prod(shape)),
    df = if (fit$inference == "satterthwaite") {
      axes <- lapply(fit$working[c("Psi", "Sigma")], function(factor) spectrum_of(factor)$vectors)
      product_df(fit, axes$Psi, axes$Sigma)
    }
  ))
}

# The trace of the change in the cells' whitened covariance, along each standardised direction.
whitened_traces <- function(fit) {
  chart <- fit$uncertainty$chart
  shape <- dim(fit$working$M)
  standardise(fit, cbind(shape[2] * chart$rows$scaling), cbind(shape[1] * chart$cols$scaling))
}

# The expected squared norm of the error in the cells' whitened covariance.
total_spread <- function(fit) {
  uncertainty <- fit$uncertainty
  chart <- uncertainty$chart
  if (is.null(uncertainty$axes)) {
    return(2 * (chart$rows$size + chart$cols$size - 1) / uncertainty$count)
  }
  rows <- uncertainty$axes[chart$component == "Psi", , drop = FALSE]
  cols <- uncertainty$axes[chart$component == "Sigma", , drop = FALSE]
  fit$model$cols$order * sum(rows^2) + fit$model$rows$order * sum(cols^2) +
    2 * sum(crossprod(chart$rows$scaling, rows) * crossprod(chart$cols$scaling, cols))
}

# As the `doubted` of design_uncertainty().
doubted_cell_errors <- function(fit) {
  shares <- tcrossprod(fit$design$basis, fit$design$root)^2
  shares <- shares / rep(colSums(shares), each = fit$n)
  ratios <- native(cpp_weighted_squares(fit$errors, shares, engine())) / cell_variances(fit)
  clear_excess(as.vector(ratios), rep(1 / colSums(shares^2), each = nrow(ratios)))
}
