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
  side$structure <- new_plan(c("plan_chain", "plan_curved"), structure, step, size, free = band)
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
chain_information <- function(side, factor) {
  band <- linear_span(side)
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
        (1 - 2 * is_overlap) * entry_information(at, inverse)
    }
  }
  information
}

# tr(K B_j K B_k), where the template B_j is 1 at row j of `at` and at its mirror image.
entry_information <- function(at, precision) {
  between <- function(one, other) precision[at[, one], at[, other], drop = FALSE]
  both_ways <- between(1, 1) * between(2, 2) + between(1, 2) * between(2, 1)
  2 * both_ways / tcrossprod(1 + (at[, 1] == at[, 2]))
}

#' @export
first_derivatives.plan_chain <- function(side, factor) {
  formula_span(side, theta_of(side, factor), function(precision) chain_information(side, factor))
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
  row_flips(side, entry_positions(side))
}
