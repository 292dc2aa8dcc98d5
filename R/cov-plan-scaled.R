# What structures share whose parameters are all the variances, and then some correlations. The
# factor is D R D for a diagonal D. The correlation matrix R is a member of the structure of an
# `inner` side, and the plan's `correlations` are the positions of R's own among that side's
# parameters.

plan_scaled <- function(structure, inner, step, rank_needed) {
  own <- correlation_parameters(inner)
  variances <- paste0("variance[", kept_labels(inner), "]")
  size <- inner$order + inner$structure$size - own$variances
  plan <- new_plan(
    c("plan_scaled", "plan_curved"), structure, step, size, c(variances, own$names),
    floor = c(rep(0, inner$order), own$floor),
    ceiling = rep(c(Inf, 1), c(inner$order, length(own$names))), rank_needed = rank_needed
  )
  plan[c("inner", "correlations", "pools_variance")] <- list(inner, own$positions, FALSE)
  gaps <- rep_len(inner$structure$gaps, max(own$positions, 0))
  plan$gaps <- c(rep(1, inner$order), gaps[own$positions])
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
report_parameters.plan_scaled <- function(side, factor) {
  report_parameters(side$structure$inner, to_correlations(factor))
}

# With the precision K and the variances v, the information of the variances is
# (I + K o F) / (2 v v'). Between v_j and a correlation it is row j's sum of K o F_a, over v_j.
#' @export
first_derivatives.plan_scaled <- function(side, factor) {
  formula_span(side, theta_of(side, factor), function(precision) {
    at <- side$structure$correlations
    variances <- diagonal_of(factor)
    inner <- theta_span(side$structure$inner, to_correlations(factor))
    metric <- precision * deviation_products(factor)
    own <- (diag(side$order) + precision * factor) / (2 * tcrossprod(variances))
    row_sums <- function(k) rowSums(metric * template_of(inner, k)) / variances
    mixed <- matrix(vapply(at, row_sums, variances), side$order)
    among <- fisher_information(inner, metric)[at, at, drop = FALSE]
    rbind(cbind(own, mixed), cbind(t(mixed), among))
  })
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
