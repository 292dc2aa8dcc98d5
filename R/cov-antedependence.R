# Antedependence. The entries within `order` of the diagonal are free, and they determine the rest.
# The methods of "plan_chain" are in those entries, which plan_scaled() turns into variances and
# correlations.

#' @rdname structures
#' @export
cov_antedependence <- function(order = 1) {
  new_structure("antedependence", order = as_count(order, "order"))
}

#' @export
uses_lags.cov_antedependence <- function(structure) TRUE

#' @export
describe_structure.cov_antedependence <- function(structure) {
  paste("antedependence, order", structure$order)
}

#' @export
plan_structure.cov_antedependence <- function(structure, side) {
  check_unmixed(structure, side)
  step <- list(kind = "antedependence", order = min(structure$order, side$order - 1))
  band <- abs(outer(seq_len(side$order), seq_len(side$order), "-")) <= step$order
  size <- (sum(band) + side$order) / 2
  side$structure <- new_plan("plan_chain", structure, step, size, free = band)
  plan_scaled(structure, side, step, rank_needed = step$order + 1)
}

# Only at order 1 do correlations between -1 and 1 always give a factor.
#' @export
formula_of.plan_chain <- function(side) {
  plan <- side$structure
  new_formula(plan$step, -Inf, Inf, rep(1, plan$size), is_definite = plan$step$order > 1)
}

# The precision K is banded. It is the sum of the inverses of the band's largest square blocks, less
# those of their overlaps, and the information is the same sum.
chain_information <- function(side, factor, band) {
  width <- side$structure$step$order
  numbers <- matrix(band$pattern, side$order)
  information <- matrix(0, band$size, band$size)
  for (first in seq_len(side$order - width)) {
    for (is_overlap in c(FALSE, if (first > 1 && width > 0) TRUE)) {
      block <- first:(first + width - is_overlap)
      at <- upper_positions(matrix(TRUE, length(block), length(block)))
      own <- numbers[first - 1 + at]
      inverse <- inverse_of(factor[block, block, drop = FALSE])
      information[own, own] <- information[own, own] +
        (1 - 2 * is_overlap) * entry_traces(at, inverse, inverse)
    }
  }
  information
}

# tr(A B_j C B_k) for the symmetric A = `left` and C = `right`, where the template B_j is 1 at row j
# of `at` and at its mirror image.
entry_traces <- function(at, left, right) {
  between <- function(x, one, other) x[at[, one], at[, other], drop = FALSE]
  term <- function(one, other) between(left, one, other) * between(right, 3 - one, 3 - other)
  both_ways <- term(1, 1) + term(1, 2) + term(2, 1) + term(2, 2)
  both_ways / tcrossprod(1 + (at[, 1] == at[, 2]))
}

# The factor F has the derivatives -F K' F. A column of `falls` has the entries of one -K'.
#' @export
first_derivatives.plan_chain <- function(side, factor) {
  band <- linear_span(side)
  information <- chain_information(side, factor, band)
  falls <- information / template_norms(band)
  implicit_span(
    side, band$size,
    member = function(moves) sandwich(factor, span_member(band, drop(falls %*% moves))),
    traces = function(x) drop(crossprod(falls, span_traces(band, sandwich(factor, x)))),
    information = function(precision) information
  )
}

# K is linear in parameters of its own. So the second derivative in j and k is
# F_j K F_k + F_k K F_j, less the combination of first derivatives that clears its band.
#' @export
second_derivatives.plan_chain <- function(side, factor, against) {
  band <- linear_span(side)
  span <- first_derivatives(side, factor)
  falls <- fisher_information(span, inverse_of(factor)) / template_norms(band)
  traces <- span_traces(span, against)
  beyond <- symmetrise(against) - span_member(band, traces / template_norms(band))
  at <- upper_positions(side$structure$free)
  2 * sandwich(t(falls), entry_traces(at, sandwich(factor, beyond), factor))
}

#' @export
generic_member.plan_chain <- function(side) {
  loadings <- matrix(1 + 0.5 * generic_values(2 * side$order), side$order)
  fit_step(side$structure$step, tcrossprod(loadings) + diag(side$order))
}

#' @export
has_member.plan_chain <- function(side, member) {
  is_close(fit_step(side$structure$step, member), member)
}

# Any row or column can change its sign. If the band is the whole factor, so can any covariance.
#' @export
sign_flips.plan_chain <- function(side) {
  if (all(side$structure$free)) {
    return(sign_flips.structure_plan(side))
  }
  flips <- function(i, j) outer(i, seq_len(side$order), "==") != outer(j, seq_len(side$order), "==")
  at <- entry_positions(side)
  index <- seq_len(side$order)
  list(
    entries = flips(rep(index, side$order), rep(index, each = side$order)),
    parameters = flips(at[, 1], at[, 2])
  )
}
