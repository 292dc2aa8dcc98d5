# With missing cells the likelihood can be highest at a singular factor, towards which EM only
# crawls. An interior-point method finishes the climb: Newton's method on the mean log-likelihood
# plus weight * log det F / order for both factors, as the weight falls. The factors stay positive
# definite, and the log-likelihood ends within 2 n weight of its maximum.

# The `result` of the loop, or a better one. On the boundary that has a `boundary`: the `symbols` of
# the singular factors, and the last `weight`.
with_boundary <- function(result, observed, model, control) {
  if (!may_be_on_boundary(result, observed, model, control)) {
    return(result)
  }
  problem <- list(observed = observed, model = model, control = quiet_control(control))
  end <- follow_barrier(result$estimate, problem)
  if (is.null(end)) {
    return(result)
  }
  if (!is.null(end$boundary)) problem$control$maxit <- 1L
  last <- run_loop(observed$sources, model, problem$control, end$estimate)
  tolerance <- max(2e-3 / observed$count, 1e-6)
  if (last$outcome == "breakdown" || isTRUE(last$loglik < result$loglik - tolerance)) {
    return(result)
  }
  if (!is.null(end$boundary)) last[c("outcome", "boundary")] <- list("converged", end$boundary)
  history <- c("deltas", "logliks")
  last[history] <- Map(c, result[history], last[history])
  last
}

# Near the boundary EM changes a factor by about the inverse of its condition, which can pass `tol`.
may_be_on_boundary <- function(result, observed, model, control) {
  is_slow <- result$outcome == "out_of_iterations" && length(result$deltas) >= 100
  is_near <- has_converged(result) && max(result$condition) * max(control$tol, 1e-8) > 1e-3
  is_suited <- observed$n_missing > 0 && is_normal(model$family)
  (is_slow || is_near) && is_suited && has_small_information(model)
}

# The last point on the path: its `estimate` and `boundary`. Rounding cuts the path short at a
# condition of about 1e6. NULL if that is far from its end, as where the likelihood has no bound.
follow_barrier <- function(estimate, problem) {
  count <- problem$observed$count
  weight <- min(1e-3, 0.1 / count)
  end <- attempt(barrier_maximum(drawn_inside(estimate, problem$model), weight, weight, problem))
  if (!is_found(end)) {
    return(NULL)
  }
  symbols <- NULL
  while (weight > 1e-11) {
    point <- attempt(barrier_maximum(end$estimate, weight / 10, weight, problem))
    if (!is_found(point)) break
    # On the boundary the least eigenvalue falls with the weight.
    symbols <- names(which(point$condition > 2 * end$condition))
    end <- point
    weight <- weight / 10
    if (count * weight < 2e-4 && max(end$condition) > 3e4) break
  }
  boundary <- if (length(symbols) > 0) list(symbols = symbols, weight = weight)
  if (weight < max(2e-3 / count, 2e-7)) list(estimate = end$estimate, boundary = boundary)
}

is_found <- function(point) !is.null(point) && !has_failed(point)

drawn_inside <- function(estimate, model) {
  for (side in model[c("rows", "cols")]) {
    factor <- estimate[[side$symbol]]
    factor <- factor + diag(0.01 * diagonal_of(factor), side$order)
    estimate[[side$symbol]] <- nearest_member(side, factor)
  }
  estimate
}

# The first step keeps the Hessian of the `last_weight`, which makes it the tangent to the path.
barrier_maximum <- function(estimate, weight, last_weight, problem) {
  point <- barrier_point(estimate, weight, problem)
  for (iteration in seq_len(50)) {
    chart <- chart_of(point$estimate, problem$model)
    found <- barrier_derivatives(point$estimate, chart, weight, problem, last_weight)
    last_weight <- weight
    score <- project_response(c(found$slope, list(M = mean_score(point, chart, problem))), chart)
    step <- ascent_step(with_scale_held(found$matrix, chart), score)
    if (iteration > 1 && sum(step * score) < 1e-3 * weight) {
      return(point)
    }
    point <- barrier_step(point, chart, step, weight, problem)
    if (is.null(point) || max(point$condition) > 1e9) break
  }
}

barrier_point <- function(estimate, weight, problem) {
  parts <- lapply(estimate[c("Psi", "Sigma")], cpp_factorize, engine())
  if (any(vapply(parts, is.null, NA))) abort("A factor is singular.")
  barrier <- sum(vapply(parts, function(part) 2 * mean(log(diagonal_of(part$root))), 0))
  loglik <- mean_logliks(list(estimate), problem$observed, problem$model, problem$control)
  list(
    estimate = estimate, value = loglik + weight * barrier,
    condition = vapply(parts, `[[`, 0, "condition")
  )
}

# What family_information() gives, with curvature and the barrier. Whitened, the gradient of
# log det F is I, and its Hessian is -I.
barrier_derivatives <- function(estimate, chart, weight, problem, hessian_weight = weight) {
  model <- problem$model
  # Work by entry would lose the weight in rounding: see goes_by_entry().
  chart$rows$entries <- chart$cols$entries <- NULL
  found <- family_information(model$family, problem$observed, estimate, chart, problem$control)
  for (side in model[c("rows", "cols")]) {
    found$slope[[side$symbol]] <- found$slope[[side$symbol]] + diag(weight / side$order, side$order)
    at <- which(chart$component == side$symbol)
    found$matrix[cbind(at, at)] <- found$matrix[cbind(at, at)] + hessian_weight / side$order
  }
  replace(found, "matrix", list(with_curvature(found, model, chart)))
}

# The whitened mean of the residuals, with missing cells at their conditional means. That is how far
# one step of EM moves a free mean.
mean_score <- function(point, chart, problem) {
  model <- replace(problem$model, "mean", list(as_mean_model("free", problem$model)))
  control <- replace(problem$control, "maxit", 1L)
  moved <- run_loop(problem$observed$sources, model, control, point$estimate)$estimate$M
  times(chart$rows$whitener, times_transposed(moved - point$estimate$M, chart$cols$whitener))
}

# The scale that the factors share is flat. This holds that of Psi as the data see it, which leaves
# an eigenvalue free to fall alone.
with_scale_held <- function(information, chart) {
  scaling <- in_chart(chart, chart$rows$scaling, 0 * chart$cols$scaling)
  information + tcrossprod(unit_vector((information %*% scaling) * (chart$component == "Psi")))
}

# Newton's step, but uphill where the curvature is upward. Directions that are flat stay put.
ascent_step <- function(information, score) {
  spectrum <- spectrum_of(symmetrise(information))
  curvatures <- abs(spectrum$values)
  along <- crossprod(spectrum$vectors, score) / curvatures
  drop(spectrum$vectors %*% replace(along, curvatures < 1e-12, 0))
}

# No step may go much nearer to the boundary than the path does, or rounding would end it there.
barrier_step <- function(point, chart, step, weight, problem) {
  for (share in 2^-(0:20)) {
    moved <- attempt(
      barrier_point(step_in(chart, point$estimate, share * step, problem$model), weight, problem)
    )
    is_inside <- !has_failed(moved) && all(moved$condition < 20 * point$condition)
    if (is_inside && moved$value > point$value - 1e-4 * weight) {
      return(moved)
    }
  }
}

# "`Psi` is singular", or NULL for a maximum inside.
describe_singular <- function(boundary) {
  symbols <- boundary$symbols
  if (length(symbols) > 0) {
    paste(enumerate(backtick(symbols)), if (length(symbols) > 1) "are" else "is", "singular")
  }
}

report_boundary <- function(result) {
  if (!is.null(result$boundary)) {
    inform(
      "The likelihood is highest on the boundary, where ", describe_singular(result$boundary),
      ". The fit ends just short of it. A singular factor has no standard errors, and the others ",
      "take its rank as known."
    )
  }
}
