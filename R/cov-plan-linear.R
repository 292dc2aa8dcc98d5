# What linear structures share. Their parameters are the factor's entries, or in a "plan_span" named
# coefficients.

# A linear structure needs no plan of its own: Newton's method maximises within its templates' span.
#' @export
plan_structure.default <- function(structure, side) {
  span <- span_of(templates_of(structure, side) %||% refuse_kind(structure), side)
  if (span$rank == triangle_size(side$order) && span$holds_entries) {
    return(plan_blocks(structure, side))
  }
  plan_span(structure, span, list(kind = "linear", interior = interior_point(span, side)))
}

plan_span <- function(structure, span, step, ...) {
  plan <- if (span$holds_entries) {
    new_plan(NULL, structure, c(step, span), span$rank, free = span$pattern > 0, ...)
  } else {
    new_plan("plan_span", structure, c(step, span), span$rank, span$names, span$floor, ...)
  }
  plan$span <- span
  plan
}

# Independent `groups`, each unstructured, which need no iteration. By default there is one.
plan_blocks <- function(structure, side, groups = NULL) {
  sizes <- if (is.null(groups)) side$order else tabulate(groups)
  is_split <- max(sizes) < side$order
  new_plan(
    "plan_blocks", structure, if (is_split) list(kind = "blocks", groups = groups),
    size = sum(triangle_size(sizes)), free = if (is_split) outer(groups, groups, "==") else TRUE,
    # Rescaling the blocks apart would not keep a mean that they share.
    rank_needed = max(sizes), pivotal_under = c("separate", if (!is_split) "shared")
  )
}

triangle_size <- function(order) order * (order + 1) / 2

free_entries <- function(side) matrix(side$structure$free, length(side$kept), length(side$kept))

entry_positions <- function(side) upper_positions(free_entries(side))

linear_span <- function(side) {
  side$structure$span %||% span_of(entry_pattern(free_entries(side), side), side)
}

#' @export
formula_of.structure_plan <- function(side) {
  span <- linear_span(side)
  is_variance <- seq_len(span$size) %in% span$pattern[lags_of(side) == 0]
  new_formula(
    c(list(kind = "linear"), span), ifelse(is_variance, 0, -Inf), Inf, rep(1, span$size),
    is_definite = !all(is_variance)
  )
}

#' @export
theta_of.structure_plan <- function(side, factor) {
  plan <- side$structure
  if (is.null(plan$names)) factor[entry_positions(side)] else span_coefficients(plan$span, factor)
}

#' @export
first_derivatives.structure_plan <- function(side, factor) linear_span(side)

#' @export
second_derivatives.structure_plan <- function(side, factor, against) NULL

# Near a positive definite member.
#' @export
generic_member.structure_plan <- function(side) {
  span <- linear_span(side)
  inside <- side$structure$step$interior %||% span_coefficients(span, diag(side$order))
  inside <- span_member(span, inside)
  change <- span_member(span, generic_values(span$size) / sqrt(pmax(template_norms(span), 1e-300)))
  inside + change * 0.01 * max(abs(inside)) / norm(change, "F")
}

#' @export
has_member.structure_plan <- function(side, member) {
  span <- linear_span(side)
  is_close(span_member(span, span_coefficients(span, member)), member)
}

# Templates that overlap change sign together.
#' @export
sign_sets.structure_plan <- function(side) {
  span <- linear_span(side)
  if (!is.null(side$basis)) {
    return(list(entries = matrix(0L, side$order, side$order), parameters = integer(span$size)))
  }
  entries <- span$pattern
  parameters <- seq_len(span$size)
  if (!is.null(span$templates)) {
    at <- which(span$templates != 0, arr.ind = TRUE)
    entries <- replace(integer(side$order^2), at[, 1], at[, 2])
    parameters <- cpp_components(span$size, at[, 2], entries[at[, 1]])
    entries <- c(0L, parameters)[entries + 1L]
  }
  list(entries = matrix(entries, side$order), parameters = parameters)
}
