# The way up from a saddle of the likelihood.

# Past this many parameters the information costs more than all the other starts.
most_checked_parameters <- 600

has_small_information <- function(model) {
  size <- model$mean$size + model$rows$structure$size + model$cols$structure$size
  is_maximum_likelihood(model) && size <= most_checked_parameters
}

# The likeliest `estimate` along the direction of most upward curvature, and its `loglik`. NULL at a
# maximum, and where there is no information to consult.
saddle_exit <- function(estimate, observed, model, control) {
  if (!has_small_information(model)) {
    return(NULL)
  }
  exit <- attempt({
    chart <- chart_of(estimate, model)
    information <- observed_information(observed, model, estimate, chart, control)
    spectrum <- spectrum_of(symmetrise(information))
    least <- length(spectrum$values)
    if (spectrum$values[least] < -1e-6 * spectrum$values[1]) {
      steps <- outer(spectrum$vectors[, least], c(-0.8, 0.8) / rep(2^(0:4), each = 2))
      moves <- lapply(seq_len(ncol(steps)), function(k) step_in(chart, estimate, steps[, k], model))
      logliks <- mean_logliks(moves, observed, model, control)
      list(estimate = moves[[which.max(logliks)]], loglik = max(logliks))
    }
  })
  if (!has_failed(exit)) exit
}

# A step shorter than 1 keeps the factors positive definite. A curved structure takes its own back.
step_in <- function(chart, estimate, step, model) {
  z <- split(step, chart$component)
  for (side in model[c("rows", "cols")]) {
    tangent <- chart[[side$name]]
    factor <- sandwich(tangent$root, diag(side$order) + tangent$direction(z[[side$symbol]]))
    estimate[[side$symbol]] <- nearest_member(side, factor)
  }
  estimate$M <- estimate$M + mean_step(z$M, chart)
  estimate
}

nearest_member <- function(side, factor) {
  if (is.null(side$structure$step)) factor else fit_step(side$structure$step, factor)
}
