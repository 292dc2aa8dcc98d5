# The parameters and derivatives of a product, from those of its modes.

# The small factors of a product. All but the first start with 1.
split_product <- function(side, factor) {
  orders <- side$structure$step$orders
  Map(function(order, stride, is_first) {
    at <- seq.int(1, by = stride, length.out = order)
    factor[at, at, drop = FALSE] / if (is_first) 1 else factor[1, 1]
  }, orders, cumprod(orders) / orders, seq_along(orders) == 1)
}

join_product <- function(factors) Reduce(kronecker, rev(factors))

# The same as users read them, or NULL if the side is no product.
mode_factors <- function(side, factor) {
  modes <- side$structure$modes
  if (!is.null(modes)) Map(lift_factor, split_product(side, unname(factor)), modes)
}

# For each mode, which of its entries goes into each entry of the product.
mode_cells <- function(side) {
  orders <- side$structure$step$orders
  levels <- mode_levels(orders)
  lapply(seq_along(orders), function(k) {
    as.vector(outer(levels[, k], (levels[, k] - 1) * orders[[k]], "+"))
  })
}

without_pivot <- function(x, pivot) x[seq_along(x) != pivot]

#' @export
parameters_of.cov_kronecker <- function(side, factor) {
  plan <- side$structure
  each <- Map(parameters_of, plan$modes, split_product(side, factor))
  stats::setNames(unlist(Map(without_pivot, each, plan$pivots)), plan$names)
}

#' @export
report_parameters.cov_kronecker <- function(side, factor) {
  invisible(Map(report_parameters, side$structure$modes, split_product(side, factor)))
}

# For each mode: its `factor`, the `span` of its derivatives, the `moves` of its parameters with
# those that are free, and the gradient of its `first` variance.
mode_terms <- function(side, factor) {
  plan <- side$structure
  Map(function(mode, own, pivot) {
    span <- first_derivatives(mode, own)
    moves <- diag(span$size)
    first <- span_traces(span, replace(0 * own, 1, 1))
    if (pivot > 0) {
      moves[pivot, ] <- -first / first[pivot]
      moves <- moves[, -pivot, drop = FALSE]
    }
    held <- without_pivot(span$held %||% logical(span$size), pivot)
    list(factor = own, span = span, moves = moves, first = first, held = held)
  }, plan$modes, split_product(side, factor), plan$pivots)
}

# The mode of each free parameter.
parameter_modes <- function(terms) {
  rep(seq_along(terms), vapply(terms, function(term) ncol(term$moves), 0L))
}

# A mode's own derivative along some free parameters, and the traces of all of them with `x`.
mode_member <- function(term, free) span_member(term$span, drop(term$moves %*% free))

mode_traces <- function(term, x) drop(crossprod(term$moves, span_traces(term$span, x)))

# Sums `x` against the `factors` of all modes but those `kept`. That leaves an array with the cells
# of each kept mode along one dimension.
contract_modes <- function(x, factors, kept) {
  orders <- vapply(factors, nrow, 0L, USE.NAMES = FALSE)
  modes <- c(kept, seq_along(orders)[-kept])
  by_mode <- aperm(array(x, c(orders, orders)), as.vector(rbind(modes, modes + length(orders))))
  others <- as.vector(Reduce(`%o%`, lapply(factors[-kept], as.vector), 1))
  array(matrix(by_mode, ncol = length(others)) %*% others, orders[kept]^2)
}

# The symmetric matrix whose blocks on and above the diagonal are block(j, k).
join_modes <- function(terms, block) {
  owner <- parameter_modes(terms)
  joined <- matrix(0, length(owner), length(owner))
  for (k in unique(owner)) {
    for (j in unique(owner[owner <= k])) {
      joined[owner == j, owner == k] <- values <- block(j, k)
      joined[owner == k, owner == j] <- t(values)
    }
  }
  joined
}

#' @export
first_derivatives.cov_kronecker <- function(side, factor) {
  terms <- mode_terms(side, factor)
  factors <- lapply(terms, `[[`, "factor")
  index <- seq_along(terms)
  owner <- parameter_modes(terms)
  member <- function(coefficients) {
    Reduce(`+`, lapply(index, function(k) {
      join_product(replace(factors, k, list(mode_member(terms[[k]], coefficients[owner == k]))))
    }))
  }
  traces <- function(x) {
    unlist(lapply(index, function(k) {
      mode_traces(terms[[k]], matrix(contract_modes(x, factors, k), nrow(factors[[k]])))
    }))
  }
  information <- function(precision) product_information(terms, side$order)
  held <- unlist(lapply(terms, `[[`, "held"), use.names = FALSE)
  c(implicit_span(side, length(owner), member, traces, information), list(held = held))
}

# The inverse of a product is a product too, so each trace is one for every mode.
product_information <- function(terms, order) {
  precisions <- lapply(terms, function(term) inverse_of(term$factor))
  traces <- Map(function(term, own) mode_traces(term, own) / nrow(own), terms, precisions)
  order * join_modes(terms, function(j, k) {
    if (j != k) {
      return(traces[[j]] %o% traces[[k]])
    }
    own <- fisher_information(terms[[k]]$span, precisions[[k]])
    sandwich(t(terms[[k]]$moves), own) / nrow(precisions[[k]])
  })
}

#' @export
second_derivatives.cov_kronecker <- function(side, factor, against) {
  terms <- mode_terms(side, factor)
  factors <- lapply(terms, `[[`, "factor")
  column_traces <- function(term, x) {
    square <- function(k) matrix(x[, k], nrow(term$factor))
    as_columns(lapply(seq_len(ncol(x)), function(k) mode_traces(term, square(k))))
  }
  join_modes(terms, function(j, k) {
    contracted <- contract_modes(against, factors, unique(c(k, j)))
    if (j != k) {
      return(column_traces(terms[[j]], t(column_traces(terms[[k]], contracted))))
    }
    own <- terms[[k]]
    own_against <- matrix(contracted, nrow(own$factor))
    pivot <- side$structure$pivots[k]
    # Where the first variance is curved in the parameters, so is the pivot that holds it at 1.
    if (pivot > 0) {
      multiplier <- span_traces(own$span, own_against)[pivot] / own$first[pivot]
      own_against[1] <- own_against[1] - multiplier
    }
    second <- second_derivatives(side$structure$modes[[k]], own$factor, own_against)
    sandwich(t(own$moves), second %||% diag(0, nrow(own$moves)))
  })
}

#' @export
generic_member.cov_kronecker <- function(side) {
  join_product(lapply(side$structure$modes, generic_member))
}

#' @export
has_member.cov_kronecker <- function(side, member) {
  factors <- split_product(side, member)
  is_close(join_product(factors), member) &&
    all(mapply(has_member, side$structure$modes, factors))
}

#' @export
sign_sets.cov_kronecker <- function(side) NULL

#' @export
sign_flips.cov_kronecker <- function(side) {
  plan <- side$structure
  flips <- lapply(plan$modes, sign_flips)
  entries <- Map(function(own, cells) own$entries[cells, , drop = FALSE], flips, mode_cells(side))
  parameters <- Map(function(own, pivot) {
    own$parameters[without_pivot(seq_len(nrow(own$parameters)), pivot), , drop = FALSE]
  }, flips, plan$pivots)
  list(entries = do.call(cbind, entries), parameters = block_diagonal(parameters) > 0)
}
