# Whether there are enough observations for an estimate to exist.

check_existence <- function(observed, model) {
  spent <- spent_on_mean(model)
  count <- informative_count(observed)
  free <- count - spent
  shape <- c(model$rows$order, model$cols$order)
  # Above this number of observations the estimate exists and is unique, whatever the shape.
  if (free > shape[1] / shape[2] + shape[2] / shape[1] && !is_weighted(model)) {
    return(invisible())
  }
  if (free <= 0) {
    abort(
      "Too few observations: a free mean fits 1 observation exactly. At least n = ",
      spent + observations_needed(1, model), " are needed, or a simpler `mean`.",
      layout_of(observed, model)
    )
  }
  needed <- observations_needed(free, model)
  if (needed > free) {
    abort(
      "Too few observations: with n = ", count, " there is no estimate for ",
      shape_of(shape), " matrices",
      if (is_weighted(model)) " under these weights", ". At least n = ", spent + needed,
      " are needed. ", way_out(model, "With fewer, use `ridge`, `shrink` or a structure."),
      layout_of(observed, model),
      data = list(needed = spent + needed)
    )
  }
  if (has_many_maxima(model, free)) {
    warn(
      "With n = ", count, " the estimate for ", shape_of(shape), " matrices is not ",
      "unique in general: this one depends on the start. ",
      way_out(model, "Use more observations, `ridge`, `shrink` or a structure.")
    )
  }
}

# Repeats add nothing to the rank of a scatter matrix.
informative_count <- function(observed) min(floor(observed$count), observed$distinct)

layout_of <- function(observed, model) {
  if (informative_count(observed) < observed$count) {
    return(" This n is the total of `case_weights`, or the number above zero if that is less.")
  }
  if (!is_regression(model)) layout_advice(c(model$rows$size, model$cols$size, observed$count))
}

# A factor this near singular has kept half of its digits at most. A maximum on the boundary is
# meant to be so.
is_nearly_singular <- function(result) max(result$condition) > 1e8 && is.null(result$boundary)

# Structures have no thresholds of their own. Where an unstructured likelihood is unbounded, theirs
# may be too, and then the iteration climbs towards a singular factor until rounding stops it.
check_bounded <- function(result, observed, model) {
  if (!is_nearly_singular(result) || is_regularised(model)) {
    return(invisible())
  }
  free <- informative_count(observed) - spent_on_mean(model)
  if (threshold_case(mode_orders(model), free) == "none") {
    abort(
      "Too few observations: with n = ", informative_count(observed), " the likelihood of this ",
      "structure rises without bound as `", c("Psi", "Sigma")[which.max(result$condition)],
      "` turns singular. ",
      way_out(model, "Use `shrink`, or a structure with fewer parameters, such as \"ar1\"."),
      layout_of(observed, model)
    )
  }
}

# A projection, or a likelihood that is bounded but has no maximum, drifts slowly towards a singular
# factor. More iterations would not help, so the sign is a condition that grows along with them.
check_drift <- function(result, observed, model, control) {
  if (max(result$condition) < 1e3 || length(result$deltas) < 100 || !is_scant(observed, model)) {
    return(invisible())
  }
  is_drifting <- result$outcome == "breakdown" && has_estimator(model, "projection")
  if (result$outcome == "out_of_iterations") {
    sources <- family_sources(model$family, observed)
    later <- run_loop(sources, model, quiet_control(control), result$estimate)
    is_drifting <- later$outcome == "breakdown" ||
      !has_converged(later) && max(later$condition) > 1.5 * max(result$condition)
  }
  if (is_drifting) {
    abort(
      "Too few observations: with n = ", informative_count(observed), " this structure has no ",
      "estimate, and `", c("Psi", "Sigma")[which.max(result$condition)], "` drifts towards a ",
      "singular matrix. ", way_out(model, "Use `shrink`, or a structure with fewer parameters."),
      layout_of(observed, model)
    )
  }
}

# Whether unstructured factors could lack a unique estimate. A shared mean may use up as much as a
# free one.
is_scant <- function(observed, model) {
  free <- informative_count(observed) - max(model$mean$size > 0, spent_on_mean(model))
  !is_regularised(model) && threshold_case(mode_orders(model), free) != "one"
}

# With missing cells, collinear data cannot be told from a likelihood that has no maximum.
warn_if_nearly_singular <- function(result, observed, model) {
  if (observed$n_missing > 0 && is_nearly_singular(result) && has_converged(result)) {
    side <- model[c("rows", "cols")][[which.max(result$condition)]]
    warn(
      "`", side$symbol, "_hat` is nearly singular. Unless some ", side$noun, "s are nearly linear ",
      "in others, they are seen together too rarely for an estimate. ",
      way_out(model, "Use `shrink` or a structure.")
    )
  }
}

is_unrestricted <- function(model) {
  is.null(model$rows$structure$step) && is.null(model$cols$structure$step) && !is_shrunk(model)
}

# The fewest observations, from `free` up and after the mean's, for which an estimate can exist.
observations_needed <- function(free, model) {
  if (is_shrunk(model)) {
    return(free)
  }
  needed <- max(
    free, needed_for_rank(model$rows, model$cols), needed_for_rank(model$cols, model$rows)
  )
  if (has_threshold(model)) {
    while (threshold_case(mode_orders(model), needed) == "none") {
      needed <- needed + 1
    }
  }
  needed
}

# Each observation adds to a side's scatter at most the rank of the other side's weights.
needed_for_rank <- function(side, other) {
  ceiling(side$structure$rank_needed / (nrow(other$weights$root) %||% other$order))
}

# The rows and the columns, with a product taken as its modes.
modes_of <- function(model) {
  c(model$rows$structure$modes %||% model["rows"], model$cols$structure$modes %||% model["cols"])
}

mode_orders <- function(model) vapply(modes_of(model), `[[`, 0, "order")

has_threshold <- function(model) {
  !is_shrunk(model) && all(vapply(modes_of(model), function(mode) is.null(mode$structure$step), NA))
}

has_many_maxima <- function(model, free) {
  has_threshold(model) && threshold_case(mode_orders(model), free) == "many"
}

# How many maxima generic data give unstructured factors of these `orders`: the thresholds of
# Derksen and Makam, and with Walter for more than two.
threshold_case <- function(orders, free) {
  # The greatest common divisor of each subset of the orders, from the empty one's 0.
  divisors <- counts <- 0
  for (order in orders) {
    divisors <- c(divisors, vapply(divisors, greatest_common_divisor, 0, order))
    counts <- c(counts, counts + 1)
  }
  cells <- free * prod(orders)
  surplus <- cells + sum((-1)^counts * divisors^2)
  if (surplus < 0) {
    return("none")
  }
  shared <- max(divisors[counts == 2])
  is_unique <- if (free < 2) cells >= sum(orders^2 - 1) else surplus > shared^2 || shared == 1
  if (is_unique) "one" else "many"
}

greatest_common_divisor <- function(a, b) if (b == 0) a else greatest_common_divisor(b, a %% b)
