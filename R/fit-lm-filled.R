# A large array with few missing cells, under one Kronecker product: least squares and the flip-flop
# on the array with those cells filled, by EM. See R/model-design-filled.R.

# With missing cells the likelihood engine gives exact df, so it is kept where it is quick.
suits_least_squares <- function(fit, x, Z) {
  if (!anyNA(x)) {
    return(TRUE)
  }
  count <- sum(is.na(x))
  size <- nrow(x) * ncol(x) * ncol(Z)
  parameters <- fit$model$rows$structure$size + fit$model$cols$structure$size
  is_slower <- size^2 * (size + parameters * dim(x)[3] / 10) > 5e7 && count < 2 * size
  is_past_limit <- max(size, parameters) > limits$parameters || !can_differentiate(size, parameters)
  is_wanted <- is_past_limit || is_slower && fit$inference != "kenward-roger"
  is_wanted && count <= limits$parameters && has_filled_inference(fit, x, size, parameters) &&
    can_fill(Z, x)
}

# A sandwich is made from the records, and so keeps the likelihood engine's limits.
has_filled_inference <- function(fit, x, size, parameters) {
  if (!is_sandwich(fit$inference)) {
    return(!needs_subjects(fit$inference))
  }
  size <= limits$parameters && prod(size, length(x)) <= limits$design &&
    parameters <= most_checked_parameters
}

# Whether each cell can estimate every coefficient, and each row and column keeps half of its df.
can_fill <- function(Z, x) {
  basis <- qr.Q(parts <- qr(Z))[, seq_len(parts$rank), drop = FALSE]
  at <- missing_cells(x)
  keeps_rank <- function(lost) eigenvalues(crossprod(basis[lost, , drop = FALSE]))[1] < 1 - 1e-6
  lost_df <- max(tabulate(at$row) / ncol(x), tabulate(at$col) / nrow(x))
  parts$rank > 0 && lost_df <= (nrow(Z) - parts$rank) / 2 &&
    all(vapply(split(at$observation, at$cell), keeps_rank, NA))
}

# As estimate_errors(), with the generalised residuals as `errors`, and the `effects` that they add
# to those of least squares. A step of EM fits the factors to the expected scatter.
estimate_filled <- function(fit, start = NULL) {
  check_no_scarce_part(fit$errors, fit$model)
  check_existence(fit$observed, fit$model)
  control <- quiet_control(fit$control)
  result <- list(estimate = start %||% starting_estimate(fit$observed, fit$model, control))
  filling <- fill_cells(fit$design, fit$errors, result$estimate)
  deltas <- logliks <- numeric()
  for (iteration in seq_len(control$maxit)) {
    observed <- observe_cases(select_cases(expected_sample(fit$design, filling)), control)
    climb <- if (iteration == 1) iterate_widely else iterate
    result <- climb(observed, fit$model, control, result$estimate)
    deltas[iteration] <- whitened_change(filling$roots, result$estimate)
    filling <- fill_cells(fit$design, fit$errors, result$estimate)
    logliks[iteration] <- filled_loglik(fit$design, filling) / fit$observed$count
    has_ended <- deltas[iteration] <= max(control$tol, 1e-14 * result$condition)
    if (has_ended) break
  }
  if (!has_ended) result$outcome <- "out_of_iterations"
  result[c("deltas", "logliks", "loglik")] <- list(deltas, logliks, logliks[iteration])
  errors <- replace(filling$residuals, fit$design$missing$position, NA)
  c(result, list(errors = errors, effects = filling$effects))
}

whitened_change <- function(roots, estimate) {
  max(vapply(names(roots), function(symbol) {
    whitened <- sandwich(roots[[symbol]]$whitener, estimate[[symbol]])
    sqrt(sum((whitened - diag(nrow(whitened)))^2) / nrow(whitened))
  }, 0))
}

# With k the observations, less the design's columns under REML, -2 log L is
#   k log det(Sigma x Psi) + r'K r + log det(the missing cells' precision) + constants.
filled_loglik <- function(design, filling) {
  residuals <- filling$residuals
  count <- nrow(design$basis) - design$is_restricted * ncol(design$basis)
  log_det <- sum(dim(residuals)[2:1] * vapply(filling$roots, `[[`, 0, "log_det"))
  values <- count * nrow(residuals) * ncol(residuals) - length(design$missing$cell)
  -(count * log_det + filling$distance + filling$own_root$log_det + values * log(2 * pi) +
    design$is_restricted * design$log_gram) / 2
}
