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

# The reported parameters are theta^(1 / gap), for the plan's `gaps`. This gives their `value`, and
# the first two derivatives of theta in them. A rho too small to square is given as 0, and its
# derivatives stay those in theta.
reported_parameters <- function(side, theta) {
  gaps <- rep_len(side$structure$gaps, length(theta))
  value <- theta^(1 / gaps)
  value[gaps != 1 & value < 1e-140] <- 0
  is_power <- gaps != 1 & value > 0
  jacobian <- ifelse(is_power, gaps * theta / value, 1)
  hessian <- ifelse(is_power, jacobian * (gaps - 1) / value, 0)
  list(value = value, jacobian = jacobian, hessian = hessian)
}

# The derivatives in the reported parameters. `information` gives tr(K F_a K F_b) in theta.
formula_span <- function(side, theta, information) {
  formula <- formula_of(side)
  jacobian <- reported_parameters(side, theta)$jacobian
  implicit_span(
    side, length(theta),
    member = function(moves) structure_derivative(formula, theta, jacobian * moves),
    traces = function(x) jacobian * structure_traces(formula, theta, x),
    information = function(precision) information(precision) * tcrossprod(jacobian)
  )
}

# The derivatives in theta itself, as a span.
theta_span <- function(side, factor) {
  side$structure$gaps <- 1
  first_derivatives(side, factor)
}

#' @export
parameters_of.structure_plan <- function(side, factor) {
  stats::setNames(reported_parameters(side, theta_of(side, factor))$value, side$structure$names)
}

#' @export
second_derivatives.plan_curved <- function(side, factor, against) {
  formula <- formula_of(side)
  theta <- theta_of(side, factor)
  reported <- reported_parameters(side, theta)
  (structure_curvature(formula, theta, against) %||% 0) * tcrossprod(reported$jacobian) +
    diag(reported$hessian * structure_traces(formula, theta, against), length(theta))
}
