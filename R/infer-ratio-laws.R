# Approximate laws of a likelihood ratio statistic, and how far each can be trusted.

# An equal mixture of chi-squared laws on each of `df`, times `scale`. `error` is a rough bound on
# the distance of its mean from the true one, in standard deviations.
new_ratio_law <- function(method, df, scale = 1, error = Inf) {
  list(method = method, df = df, scale = scale, error = error)
}

ratio_tail <- function(law, statistic) {
  mean(stats::pchisq(statistic / law$scale, law$df, lower.tail = FALSE))
}

# An error of 0.05 moves a 5% level by less than one point. One of 0.5 cannot bring so small a
# p-value near any level.
is_trusted <- function(law, statistic) {
  law$error <= 0.05 || (law$error <= 0.5 && ratio_tail(law, statistic) < 1e-20)
}

is_on_boundary <- function(small, large) {
  is_normal(small$model$family) && estimates_df(large$model$family)
}

limiting_law <- function(small, large) {
  df <- large$n_parameters - small$n_parameters
  new_ratio_law("chisq", df - c(0, if (is_on_boundary(small, large)) 1))
}

# The best law that needs no simulation. `share` is from describe_pattern().
approximate_law <- function(small, large, share) {
  law <- if (is_normal(large$model$family)) {
    corrected_law(small, large, share)
  } else {
    student_law(small, large, share)
  }
  is_singular <- !is.null(small$boundary) || !is.null(large$boundary)
  if (is_singular || !is_regular_pair(small$model, large$model)) law$error <- Inf
  law
}

# With missing cells, the truth lies between the laws of two complete samples: one with as many
# cells, and one as small as the sets of cells that are seen together most rarely.
corrected_law <- function(small, large, share) {
  moments <- ratio_moments(small, large, small$n - small$n_missing / cell_count(small$model))
  if (is.null(moments)) {
    return(limiting_law(small, large))
  }
  law <- matched_law(moments$mean, moments$variance, "correction")
  law$error <- worst_shift(small, large, share, moments$mean) / sqrt(moments$variance)
  law
}

matched_law <- function(mean, variance, method) {
  new_ratio_law(method, df = 2 * mean^2 / variance, scale = variance / (2 * mean))
}

# The Bartlett term involves up to four cells at once, and `share` is that of pairs.
worst_shift <- function(small, large, share, mean) {
  worst <- ratio_moments(small, large, small$n * share^2)
  if (is.null(worst)) Inf else abs(worst$mean - mean) + worst$error
}

# No correction is known for the matrix T. Its observations tell less about the factors than normal
# ones, so the error of the limit is judged from a smaller normal sample.
student_law <- function(small, large, share) {
  law <- limiting_law(small, large)
  orders <- dim(small$working$M)
  share <- share * (1 - (max(orders) + 2) / (small$working$df + sum(orders) + 1))
  tests_df <- estimates_df(large$model$family) && !estimates_df(small$model$family)
  others <- law$df[1] - tests_df
  law$error <- if (others > 0) worst_shift(small, large, share, others) / sqrt(2 * others) else 0
  if (tests_df) law$error <- law$error + tail_test_error(small, small$n * share^2)
  law
}

# The score for df has a bias of about (rows + columns) / sqrt(n) standard deviations. It acts in
# full on a one-sided test, and by its square on a two-sided one.
tail_test_error <- function(small, n) {
  bias <- sum(dim(small$working$M)) / sqrt(n)
  if (is_normal(small$model$family)) {
    return(bias)
  }
  is_near_normal <- 6 * small$working$df > cell_count(small$model) * sqrt(n)
  if (is_near_normal) Inf else bias^2
}

is_regular_pair <- function(small, large) {
  is_regular <- function(name) {
    pair <- list(small[[name]], large[[name]])
    pair[[1]]$structure$size == pair[[2]]$structure$size ||
      all(vapply(pair, is_regular_side, NA)) && !is_on_edge(pair[[1]], pair[[2]])
  }
  is_regular("rows") && is_regular("cols")
}

# Independence is on the edge of an AR(1) whose rho cannot be negative.
is_on_edge <- function(small, large) {
  plan <- large$structure
  !is.null(plan$names) && any(plan$floor == 0 & plan$ceiling == 1) &&
    any(parameters_of(large, generic_member(small)) == plan$floor & plan$ceiling == 1)
}

# A mask can leave a parameter with no first-order effect at independence, as it does rho of an
# AR(1) with no adjacent columns. The limit is then not chi-squared.
is_regular_side <- function(side) {
  if (!is.null(determinant_terms(side))) {
    return(TRUE)
  }
  if (!is.null(parts_of(side))) {
    return(all(vapply(parts_of(side), is_regular_side, NA)))
  }
  identity <- diag(side$order)
  if (is.null(second_derivatives(side, identity, identity))) {
    return(TRUE)
  }
  slopes <- svd(dense_templates(first_derivatives(side, identity)), 0, 0)$d
  sum(slopes > 1e-3 * slopes[1]) >= side$structure$size
}
