# What structures with a formula share. Their C++ step gives the parameters and all derivatives.

# `example` is any value of the parameters that belongs to no smaller structure.
plan_formula <- function(structure, step, size, example, ...) {
  class <- c(class(class_of(structure)), "plan_formula", "plan_curved")
  plan <- new_plan(class, structure, step, size, names(example), ...)
  plan$example <- example
  plan
}

#' @export
formula_of.plan_formula <- function(side) {
  plan <- side$structure
  new_formula(plan$step, plan$floor, plan$ceiling, powers = as.double(plan$names == "variance"))
}

#' @export
theta_of.plan_formula <- function(side, factor) {
  plan <- side$structure
  cpp_step_parameters(plan$step, factor, engine())[seq_along(plan$names)]
}

formula_at <- function(side, theta) structure_value(formula_of(side), theta)

#' @export
first_derivatives.plan_formula <- function(side, factor) {
  span <- formula_span(side, theta_of(side, factor), information = NULL)
  dense_span(as_columns(lapply(seq_len(span$size), template_of, span = span)), side)
}

#' @export
generic_member.plan_formula <- function(side) formula_at(side, side$structure$example)

#' @export
has_member.plan_formula <- function(side, member) {
  is_close(formula_at(side, theta_of(side, member)), member)
}

# A parameter has a set if negating it changes the signs of entries, and nothing else.
#' @export
sign_sets.plan_formula <- function(side) {
  plan <- side$structure
  member <- generic_member(side)
  sets <- list(entries = array(0L, dim(member)), parameters = integer(length(plan$example)))
  for (k in which(rep_len(plan$floor, length(plan$example)) < 0)) {
    mirrored <- formula_at(side, replace(plan$example, k, -plan$example[k]))
    if (is_close(abs(mirrored), abs(member))) {
      sets$entries[abs(mirrored - member) > abs(member)] <- k
      sets$parameters[k] <- k
    }
  }
  sets
}
