# What turns first-order standard errors into intervals that hold in small samples.

# `terms`, with these for interval_table():
#   centre      the estimate without its bias
#   anchor      the point about which the covariance gives the spread: the replicates' average, or
#               else the estimate
#   growth      the multiple of the standard error that carries it from there to the centre's scale
#   widening    its multiple for the cells that the mean uses up
#   inflation   the multiple of its square that a poorly known factor brings
#   fixed_part  a part of that square which is not inflated, and
#   added_part  what is added to it instead
#   df          the degrees of freedom of the standard error
#   divisor     the share of a variance's noise that comes from the size it is normalised by
#   total       the sum of the factor's variances, where the normalisation fixes it
#   power       that of its factor's scale in the term, which `carries_scale` if it is 1
#   one, other  for a covariance, the positions of its two variances
corrected_terms <- function(fit, terms, covariance) {
  terms$power <- scale_powers(fit, terms)
  terms$carries_scale <- terms$power == 1
  terms[names(no_correction)] <- no_correction
  terms$centre <- terms$estimate
  terms$anchor <- covariance$average %||% terms$estimate
  terms[c("one", "other")] <- variance_positions(fit, terms)
  if (covariance$method == "none") {
    return(terms)
  }
  observed <- if (fit$n_missing > 0) observe_again(fit)
  load <- load_of(fit, observed$counts)
  warn_if_unreliable(fit, load, covariance$method)
  terms <- if (is.null(covariance$replicates)) {
    correct_analytic(fit, terms, covariance, observed, load)
  } else {
    correct_bootstrap(fit, terms, covariance, load)
  }
  is_inside <- terms$centre > terms$floor & terms$centre < terms$ceiling
  is_kept <- is.na(is_inside) | !is_inside | covariance$fixed
  terms$centre[is_kept] <- terms$estimate[is_kept]
  cols <- fit$model$cols
  if (fit$model$normalize == "trace" && is.null(cols$structure$names)) {
    terms$total[terms$component == "Sigma"] <- cols$order
  }
  terms
}

no_correction <- list(
  growth = 1, widening = 1, inflation = 1, fixed_part = 0, added_part = 0, df = Inf, divisor = 0,
  total = Inf
)

# The observed information already shows how much each factor blurs the other. The expected one,
# which the closed form inverts, does not.
correct_analytic <- function(fit, terms, covariance, observed, load) {
  is_expected <- covariance$method == "closed_form"
  turning <- turning_inflation(fit, load)
  if (fit$n_missing > 0 && is_normal(family_at(fit$working))) {
    found <- missing_shift(fit, terms, covariance, observed, load)
    # Cells that are missing only at random add a part that does not vanish, and is no bias.
    turning <- min(max(found$inflation, 1), 1 / (1 - min(load$total, greatest_load)))
    shift <- found$shift
  } else {
    shift <- complete_shift(fit, terms, load)
  }
  centres <- centres_of(fit, terms, load, shift)
  terms$centre <- centres$centre
  # A correlation per unit of time sheds its bias across the shortest gap, which has no unit.
  at <- which(terms$gap != 1 & terms$estimate > 0)
  ratios <- 1 + terms$gap[at] * (terms$centre[at] / terms$estimate[at] - 1)
  terms$centre[at] <- terms$estimate[at] * pmax(ratios, 0)^(1 / terms$gap[at])
  terms$growth <- growth_of(terms, centres$growth)
  for (side in fit$model[c("rows", "cols")]) {
    own <- terms$component == side$symbol
    terms$inflation[own] <- if (is_expected) load[[side$name]]$inflation else 1
    terms$widening[own] <- sqrt(lost_to_mean(side, load[[side$name]]))
  }
  terms$divisor[terms$component == "Sigma"] <- divisor_share(fit)
  if (is_expected) {
    scaled <- scale_moves(terms)^2
    terms$fixed_part <- scaled * sum(covariance$scale_noise)
    terms$added_part <- scaled * covariance$scale_noise[["normalising"]] * (load$cols$inflation - 1)
  }
  correct_means(fit, terms, load, turning^(1 + is_expected) * prod(centres$growth))
}

# For each coefficient of a factor, the cells that inform it over those that the mean leaves.
lost_to_mean <- function(side, counts) {
  ratios <- counts$seen / counts$left
  if (!is.null(side$structure$names)) {
    return(ratios[1])
  }
  at <- entry_positions(side)
  pmax(ratios[at[, 1]], ratios[at[, 2]])
}

# A normalised variance of Sigma is a ratio of two estimates: of two variances, for "first".
divisor_share <- function(fit) {
  if (!is.null(fit$model$cols$structure$names)) {
    return(0)
  }
  noise <- sum(normalising_size(fit$working$Sigma, fit$model)$gradient^2)
  noise / (1 + noise)
}

# Replicates stand to the fit as the fit stands to the truth. Their bias is taken off as a ratio for
# variances and on Fisher's z for correlations. Other terms lose that of their factor's scale first.
correct_bootstrap <- function(fit, terms, covariance, load) {
  estimate <- terms$estimate
  average <- terms$anchor
  errors <- standard_errors(covariance, seq_len(nrow(terms)))
  growth <- vapply(c(Psi = "Psi", Sigma = "Sigma"), function(symbol) {
    own <- which(terms$component == symbol & terms$carries_scale & errors > 0)
    scores <- estimate[own] / errors[own]
    ratio <- sum(scores^2) / sum(scores * average[own] / errors[own])
    if (isTRUE(ratio > 0)) ratio else 1
  }, 0)
  ratios <- ifelse(is_variance(terms), estimate / average, growth_of(terms, growth))
  centre <- ratios * (2 * estimate - ratios * average)
  scale_at <- function(x) sqrt(x[terms$one]) * sqrt(x[terms$other])
  fisher <- function(x) atanh(pmin(pmax(x / scale_at(x), -1), 1))
  covariances <- scale_at(centre) * tanh(2 * fisher(estimate) - fisher(average))
  own <- terms$component %in% names(growth)
  terms$centre[own] <- ifelse(is.na(covariances), centre, covariances)[own]
  terms$growth <- ratios^2
  if (covariance$method == "parametric") {
    terms <- correct_means(fit, terms, load, turning_inflation(fit, load) * prod(growth))
  } else {
    terms[c("inflation", "df")] <- list(fit$n / (fit$n - 1), fit$n - 1)
  }
  # The replicates' own noise is in their variance, and in their average.
  terms$df <- 1 / (1 / terms$df + 1 / (covariance$replicates - 1))
  terms$inflation[own] <- terms$inflation[own] * (1 + 1 / covariance$replicates)
  terms
}

is_variance <- function(terms) terms$floor == 0 & terms$carries_scale

# Named parameters count as covariances where one variance serves them all, as in a Toeplitz factor.
variance_positions <- function(fit, terms) {
  positions <- matrix(NA_integer_, nrow(terms), 2)
  for (side in fit$model[c("rows", "cols")]) {
    own <- which(terms$component == side$symbol)
    variances <- own[is_variance(terms)[own]]
    if (is.null(side$structure$names)) {
      positions[own, ] <- variances[entry_positions(side)]
    } else if (length(variances) == 1) {
      positions[own, ] <- variances
    }
  }
  positions[!terms$carries_scale | terms$floor > -Inf, ] <- NA
  list(positions[, 1], positions[, 2])
}

# The errors that give intervals of this `level` with a normal quantile.
corrected_errors <- function(terms, errors, level) {
  inflated <- (terms$inflation - 1) * pmax(errors^2 - terms$fixed_part, 0)
  dfs <- unique(terms$df)
  quantiles <- stats::qt((1 - level) / 2, dfs) / stats::qnorm((1 - level) / 2)
  quantiles[match(terms$df, dfs)] * terms$growth * terms$widening *
    sqrt(errors^2 + inflated + terms$added_part)
}

# The same for the correlations of the covariances at `index`. Their errors keep their size on
# Fisher's z as they move from the anchor to the centre.
correlation_terms <- function(terms, index) {
  cor <- lapply(terms, `[`, index)
  points <- c("estimate", "anchor", "centre")
  cor[points] <- lapply(terms[points], function(x) x[index] / sqrt(x[cor$one]) / sqrt(x[cor$other]))
  cor$centre <- ifelse(abs(cor$centre) < 1, cor$centre, cor$estimate)
  cor$growth <- ifelse(abs(cor$anchor) < 1, (1 - cor$centre^2) / (1 - cor$anchor^2), 1)
  unitless <- list(floor = -1, ceiling = 1, carries_scale = FALSE, fixed_part = 0, added_part = 0)
  replace(cor, names(unitless), lapply(unitless, rep, length(index)))
}
