# A structure as a function F(theta) of its parameters, which src/estimate/structures/ computes for
# both the flip-flop and the regression. A product has one for each of its modes.

formula_of <- function(side) UseMethod("formula_of", side$structure$class)

#   structure    the settings of the C++ class
#   lower, upper the bounds of each parameter
#   powers       multiplying the factor by c multiplies each parameter by c to this power
#   is_definite  whether the bounds leave F(theta) to be kept positive semidefinite
new_formula <- function(structure, lower, upper, powers, is_definite = FALSE) {
  count <- length(powers)
  list(
    structure = structure, lower = rep_len(lower, count), upper = rep_len(upper, count),
    powers = powers, is_definite = is_definite
  )
}

# The parameters of a member of the structure, without names. They are the reported ones, except
# that rho at given times is the correlation across the plan's `unit`.
theta_of <- function(side, factor) UseMethod("theta_of", side$structure$class)

structure_value <- function(formula, theta) cpp_step_value(formula$structure, theta, engine())

structure_derivative <- function(formula, theta, direction) {
  cpp_step_derivative(formula$structure, theta, direction, engine())
}

# tr(F_a against) for every parameter.
structure_traces <- function(formula, theta, against) {
  cpp_step_traces(formula$structure, theta, against, engine())
}

# tr(F_ab against) for every pair, or NULL if the structure is linear.
structure_curvature <- function(formula, theta, against) {
  traces <- native(cpp_step_curvature(formula$structure, theta, against, engine()))
  if (length(traces) > 0) traces
}
