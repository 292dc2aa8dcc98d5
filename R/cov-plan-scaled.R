# What structures share whose parameters are all the variances, and then some correlations. The
# factor is D R D for a diagonal D. The correlation matrix R is a member of the structure of an
# `inner` side, and the plan's `correlations` are the positions of R's own among that side's
# parameters.

plan_scaled <- function(structure, inner, step, rank_needed) {
  own <- correlation_parameters(inner)
  variances <- paste0("variance[", kept_labels(inner), "]")
  size <- inner$order + inner$structure$size - own$variances
  plan <- new_plan(
    "plan_scaled", structure, step, size, c(variances, own$names),
    floor = c(rep(0, inner$order), own$floor),
    ceiling = rep(c(Inf, 1), c(inner$order, length(own$names))), rank_needed = rank_needed
  )
  plan[c("inner", "correlations", "pools_variance")] <- list(inner, own$positions, FALSE)
  plan$sequence <- inner$structure$sequence
  plan
}

# An inner side has either its entries as parameters, or one variance and then the rest.
correlation_parameters <- function(inner) {
  plan <- inner$structure
  if (!is.null(plan$names)) {
    return(list(
      variances = 1, positions = seq_along(plan$names)[-1],
      names = sub("^lag", "rho", plan$names[-1]), floor = pmax(plan$floor[-1], -1)
    ))
  }
  at <- entry_positions(inner)
  positions <- which(at[, 1] != at[, 2])
  list(
    variances = inner$order, positions = positions,
    names = entry_names(at[positions, , drop = FALSE], inner, "rho"),
    floor = rep(-1, length(positions))
  )
}

check_unmixed <- function(structure, side) {
  if (!is.null(side$basis)) {
    refuse_projector(structure, side, "once mixed, they have no variances of their own")
  }
}

deviation_products <- function(factor) tcrossprod(sqrt(diagonal_of(factor)))

to_correlations <- function(factor) factor / deviation_products(factor)

#' @export
formula_of.plan_scaled <- function(side) {
  plan <- side$structure
  inner <- formula_of(plan$inner)
  structure <- list(
    kind = "heterogeneous", parts = list(inner$structure), correlations = plan$correlations,
    identity = as.double(!seq_along(inner$powers) %in% plan$correlations)
  )
  powers <- rep(c(1, 0), c(side$order, length(plan$correlations)))
  new_formula(structure, plan$floor, plan$ceiling, powers, inner$is_definite && side$order > 2)
}

#' @export
theta_of.plan_scaled <- function(side, factor) {
  plan <- side$structure
  unname(c(diagonal_of(factor), theta_of(plan$inner, to_correlations(factor))[plan$correlations]))
}

#' @export
parameters_of.plan_scaled <- function(side, factor) {
  plan <- side$structure
  inner <- if (is.null(plan$inner$structure$names)) {
    to_correlations(factor)[entry_positions(plan$inner)]
  } else {
    parameters_of(plan$inner, to_correlations(factor))
  }
  stats::setNames(c(diagonal_of(factor), inner[plan$correlations]), plan$names)
}

#' @export
report_parameters.plan_scaled <- function(side, factor) {
  report_parameters(side$structure$inner, to_correlations(factor))
}

#' @export
first_derivatives.plan_scaled <- function(side, factor) {
  at <- side$structure$correlations
  variances <- diagonal_of(factor)
  products <- deviation_products(factor)
  inner <- first_derivatives(side$structure$inner, factor / products)
  member <- function(coefficients) {
    halves <- coefficients[seq_along(variances)] / (2 * variances)
    moves <- replace(numeric(inner$size), at, coefficients[-seq_along(variances)])
    factor * outer(halves, halves, "+") + products * span_member(inner, moves)
  }
  traces <- function(x) {
    c(rowSums(symmetrise(x) * factor) / variances, span_traces(inner, x * products)[at])
  }
  information <- function(precision) {
    own <- (diag(side$order) + precision * factor) / (2 * tcrossprod(variances))
    metric <- precision * products
    join_scaled(own, metric / variances, fisher_information(inner, metric), inner, at)
  }
  implicit_span(side, side$order + length(at), member, traces, information)
}

#' @export
second_derivatives.plan_scaled <- function(side, factor, against) {
  inner <- side$structure$inner
  against <- symmetrise(against)
  variances <- diagonal_of(factor)
  weighted <- against * factor
  own <- (weighted - diag(rowSums(weighted), side$order)) / (2 * tcrossprod(variances))
  against <- against * deviation_products(factor)
  span <- first_derivatives(inner, to_correlations(factor))
  second <- second_derivatives(inner, to_correlations(factor), against) %||% diag(0, span$size)
  join_scaled(own, against / variances, second, span, side$structure$correlations)
}

# A symmetric matrix over the parameters, from its block for the `variances` and one for all of the
# `inner` span. Between them are the row sums of `weights` times each correlation's template.
join_scaled <- function(variances, weights, of_inner, inner, at) {
  row_sums <- function(k) rowSums(weights * template_of(inner, k))
  mixed <- matrix(vapply(at, row_sums, numeric(nrow(weights))), nrow(weights))
  rbind(cbind(variances, mixed), cbind(t(mixed), of_inner[at, at, drop = FALSE]))
}

#' @export
generic_member.plan_scaled <- function(side) {
  deviations <- 1 + 0.3 * rev(generic_values(side$order + 1)[-1])
  to_correlations(generic_member(side$structure$inner)) * tcrossprod(deviations)
}

#' @export
has_member.plan_scaled <- function(side, member) {
  has_member(side$structure$inner, to_correlations(member))
}

#' @export
sign_sets.plan_scaled <- function(side) NULL

#' @export
sign_flips.plan_scaled <- function(side) {
  flips <- sign_flips(side$structure$inner)
  flips$parameters <- rbind(
    matrix(FALSE, side$order, ncol(flips$parameters)),
    flips$parameters[side$structure$correlations, , drop = FALSE]
  )
  flips
}
