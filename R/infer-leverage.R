# The bias that a fitted mean leaves in the factors when cells are missing.
#
# With P the inverse covariance of an observation's seen cells, and e the error of the mean, the
# restricted likelihood's score exceeds the likelihood's by the expected sum of e' P V_a P e / 2
# over the observations, where V_a is the covariance's derivative. The inverse information turns
# that into a step. The expectation is a trace, taken over a few fixed probes e.

# The `shift` of each term, and the `inflation` of the mean's variance that the observed information
# shows over what known factors would give.
missing_shift <- function(fit, terms, covariance, observed, load) {
  model <- fit$model
  size <- load$share * load$cells
  if (size < 0.5) {
    return(list(shift = 0, inflation = 1))
  }
  probes <- mean_probes(fit, terms, covariance)
  precisions <- lapply(fit$working[c("Psi", "Sigma")], inverse_of)
  entries <- sum_over_data(observed, probe_scatters, probes, fit$working, precisions)
  scatters <- utils::relist(entries, precisions)
  # Under known factors, the leverages add up to the number of the mean's parameters.
  total <- sum(scatters$Psi * fit$working$Psi)
  score <- numeric(nrow(terms))
  for (side in model[c("rows", "cols")]) {
    score[terms$component == side$symbol] <- coefficient_slopes(
      scatters[[side$symbol]] * size / total / 2, fit$working[[side$symbol]], side
    )
  }
  # A rho per unit of time may be 0 only by underflow.
  score[covariance$unknown & !(is_timed(terms) & is.finite(terms$estimate))] <- 0
  shift <- covariance_times(covariance, score)
  list(shift = shift * (terms$component != "M"), inflation = total / dim(probes)[3] / size)
}

# Errors of the mean whose average outer product is its covariance: exactly, if that is cheap. Else
# they are its root times signs, and the noise that leaves is about 1 / sqrt(n count) of an error.
mean_probes <- function(fit, terms, covariance) {
  index <- which(terms$component == "M")
  root <- covariance$left
  is_known <- !covariance$unknown[index]
  count <- ceiling(160 / fit$n)
  errors <- if (length(index) <= max(4 * count, 1e5 / fit$n / length(fit$working$M))) {
    parts <- qr(t(is_known * root[index, , drop = FALSE]), LAPACK = TRUE)
    square <- t(qr.R(parts))[order(parts$pivot), , drop = FALSE]
    square * sqrt(ncol(square))
  } else {
    signs <- matrix(cpp_fixed_signs(ncol(root) * count, 0), ncol = count)
    is_known * (root %*% signs)[index, , drop = FALSE]
  }
  probes <- apply(errors, 2, mean_from_coefficients, fit$model)
  array(probes, c(dim(fit$working$M), ncol(errors)))
}

# The inverse of mean_coefficients().
mean_from_coefficients <- function(coefficients, model) {
  write <- function(x, tie, basis) {
    if (!is.null(tie)) tie %*% x else if (is.null(basis)) x else transposed_times(basis, x)
  }
  height <- if (is.null(model$mean$down)) length(model$rows$kept) else 1
  mean <- write(matrix(coefficients, height), model$mean$down, model$rows$basis)
  t(write(t(mean), model$mean$across, model$cols$basis))
}

# The gradients in `Psi` and `Sigma` of the sum of e' P V P e. With E the probe, its missing cells
# filled by their conditional means, P e is Psi^-1 E Sigma^-1.
probe_scatters <- function(cases, probes, estimate, precisions) {
  positions <- case_positions(cases)
  roots <- sqrt(frequencies_of(cases))
  shape <- dim(probes)
  estimate$M[] <- 0
  lean_batches(length(positions), length(probes), function(batch) {
    copies <- array(probes, c(shape[1:2], shape[3] * length(batch)))
    copies <- copies * rep(roots[batch], each = length(probes))
    copies[is.na(cases$x[, , rep(positions[batch], each = shape[3])])] <- NA
    filled <- fill_missing(copies, estimate)$filled
    solved <- transform_sample(filled, precisions$Psi, precisions$Sigma)
    contract <- function(by, modes) {
      unfold <- function(x) matrix(aperm(x, modes), shape[modes[1]])
      times_transposed(unfold(solved), unfold(by))
    }
    c(
      contract(transform_sample(filled, precisions$Psi), 1:3),
      contract(transform_sample(filled, NULL, precisions$Sigma), c(2, 1, 3))
    )
  })
}

# From a gradient in the factor to one in its coefficients.
coefficient_slopes <- function(gradient, factor, side) {
  gradient <- symmetrise(gradient)
  if (!is.null(side$structure$names)) {
    return(span_traces(first_derivatives(side, factor), gradient))
  }
  at <- entry_positions(side)
  unproject(gradient, side)[at] * (1 + (at[, 1] != at[, 2]))
}
