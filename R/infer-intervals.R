# Confidence intervals, for the terms of corrected_terms(). Each kind of range has its own form.

# The `labels` and estimate of the terms at `index`, with their errors and intervals.
interval_table <- function(terms, covariance, index, level, labels = "term") {
  errors <- standard_errors(covariance, index)
  own <- lapply(terms, `[`, index)
  table <- with_intervals(own, errors, level, labels)
  at <- which(!is.na(own$one) & errors > 0)
  if (length(at) > 0) {
    limits <- covariance_limits(terms, covariance, index[at], errors[at], level)
    is_found <- is.finite(rowSums(limits))
    table$conf.low[at[is_found]] <- limits[is_found, 1]
    table$conf.high[at[is_found]] <- limits[is_found, 2]
  }
  table
}

# `spread` is the standard error about the anchor, where that is not the one to report.
with_intervals <- function(terms, errors, level, labels, spread = errors) {
  limits <- interval_limits(terms, corrected_errors(terms, spread, level), (1 - level) / 2)
  new_data_frame(c(
    terms[c(labels, "estimate")],
    list(std.error = errors, conf.low = limits[, 1], conf.high = limits[, 2])
  ))
}

# The lower and upper limits about each term's centre, which leave out `tail` on either side.
interval_limits <- function(terms, errors, tail) {
  z <- stats::qnorm(tail, lower.tail = FALSE)
  centre <- terms$centre
  limits <- centre + outer(errors, c(-z, z))
  is_inside <- is.finite(terms$floor) & centre > terms$floor & centre < terms$ceiling & errors > 0
  at <- which(is_inside & terms$ceiling < Inf)
  limits[at, ] <- fisher_limits(centre[at], errors[at], terms$floor[at], terms$ceiling[at], z)
  at <- which(is_inside & is_timed(terms))
  limits[at, ] <- timed_limits(centre[at], terms$estimate[at], errors[at], terms$gap[at], z)
  at <- which(is_inside & terms$ceiling == Inf)
  limits[at, ] <- log_limits(centre[at], errors[at], terms$floor[at], z)
  at <- which(is_inside & is_variance(terms) & centre < terms$total)
  # Under a fixed total, it is a variance's ratio to the others that has no upper end.
  rest <- 1 - centre[at] / terms$total[at]
  ratios <- variance_limits(centre[at] / rest, errors[at] / rest^2, terms$divisor[at], tail)
  limits[at, ] <- 1 / (1 / ratios + 1 / terms$total[at])
  limits
}

# A covariance is a correlation times a scale, and Fisher's z and the log of that scale are nearly
# normal. The limits are the least and greatest product on the ellipse of those two.
covariance_limits <- function(terms, covariance, index, errors, level) {
  own <- lapply(terms, `[`, index)
  z <- stats::qnorm((1 - level) / 2, lower.tail = FALSE)
  scale_at <- function(x) sqrt(x[own$one]) * sqrt(x[own$other])
  noise <- product_noise(terms, covariance, index, errors, scale_at(terms$anchor))
  noise <- lapply(noise, `*`, (corrected_errors(own, errors, level) / errors / own$growth)^2)
  widening <- fisher_widening(noise$z)
  noise[c("z", "both")] <- list(noise$z * widening^2, noise$both * widening)
  scale <- scale_at(terms$centre)
  centre <- pmin(pmax(own$centre / scale, -1), 1)
  limit <- function(reach) {
    r <- centre
    for (step in 1:6) {
      turn <- noise$z * (1 - r^2) + noise$both * r
      stretch <- noise$both * (1 - r^2) + noise$scale * r
      size <- sqrt(pmax(turn * (1 - r^2) + stretch * r, 1e-300))
      found <- tanh(atanh(centre) + reach * turn / size)
      # Full steps can swing from side to side when the errors are large.
      r <- (r + found) / 2
    }
    # The Cornish-Fisher term for the log of a chi-square, or of an F.
    skew <- pmin((stretch / size)^2, 1) * (1 - 2 * own$divisor) * (z^2 + 2) / 6
    scale * exp(reach * stretch / size + skew) * found
  }
  cbind(limit(-z), limit(z))
}

# The variances of Fisher's `z` and of the log of the `scale`, and the covariance of `both`.
product_noise <- function(terms, covariance, index, errors, scale) {
  one <- terms$one[index]
  other <- terms$other[index]
  with_log <- function(i, j) pair_covariances(covariance, i, j) / terms$anchor[j]
  variances <- unique(c(one, other))
  own <- with_log(variances, variances) / terms$anchor[variances]
  of_scale <- (own[match(one, variances)] + own[match(other, variances)]) / 4 +
    with_log(one, other) / terms$anchor[one] / 2
  with_scale <- (with_log(index, one) + with_log(index, other)) / 2 / scale
  r <- terms$anchor[index] / scale
  # A projector can tie two rows or columns, and then only the scale moves.
  slope <- ifelse(1 - r^2 > 1e-7, 1 / (1 - r^2), 0)
  list(
    z = pmax((errors / scale)^2 - 2 * r * with_scale + r^2 * of_scale, 0) * slope^2,
    both = (with_scale - r * of_scale) * slope, scale = of_scale
  )
}

log_limits <- function(centre, errors, floor, z) {
  floor + (centre - floor) * exp(outer(errors / (centre - floor), c(-z, z)))
}

fisher_limits <- function(centre, errors, floor, ceiling, z) {
  above <- centre - floor
  below <- ceiling - centre
  errors <- errors * (1 / above + 1 / below) / 2
  reach <- outer(errors * fisher_widening(errors^2), c(-z, z))
  floor + (ceiling - floor) * stats::plogis(log(above / below) + 2 * reach)
}

# For a correlation per unit of time. Those across the shortest `gap` are the same in any unit.
timed_limits <- function(centre, estimate, errors, gap, z) {
  pmax(fisher_limits(centre^gap, errors * gap * estimate^(gap - 1), -1, 1, z), 0)^(1 / gap)
}

# Fisher's z has the variance 1 / (f - 2) on f degrees of freedom, where the first order says 1 / f.
# Below three of them, the ratio stays that of three.
fisher_widening <- function(variance) 1 / sqrt(pmax(1 - 2 * variance, 1 / 3))

# A variance is taken as a scaled chi-square with its error, or as an F if a `divisor` has a share
# in that error. Below one degree of freedom their lower limit would rise again.
variance_limits <- function(centre, errors, divisor, tail) {
  df <- 2 * (centre / errors)^2
  # Through the beta, since qf() drops either's degrees of freedom past 400,000.
  ratio <- function(is_lower) {
    upper <- pmax(df, 1) / (1 - divisor)
    lower <- pmax(df, 1) / divisor
    quantiles <- stats::qchisq(tail, upper, lower.tail = is_lower) / upper
    at <- divisor > 0
    beta <- stats::qbeta(tail, upper[at] / 2, lower[at] / 2, lower.tail = is_lower)
    replace(quantiles, at, beta / (1 - beta) * lower[at] / upper[at])
  }
  centre / cbind(ratio(FALSE), ratio(TRUE))^sqrt(pmax(1 / df, 1))
}

percent_labels <- function(level) {
  paste(format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3), "%")
}

coefficient_table <- function(fit, parm, level, request) {
  force(request)
  terms <- terms_of(fit)
  index <- select_terms(parm, terms)
  covariance <- coefficient_covariance(fit, terms, request)
  terms <- corrected_terms(fit, terms, covariance)
  interval_table(terms, covariance, index, level, c("term", "component"))
}
