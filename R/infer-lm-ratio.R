# The likelihood ratio test between two regressions.

check_comparable <- function(fits, names) {
  both <- enumerate(backtick(names))
  if (is.null(match_values(fits[[1]], fits[[2]]))) {
    abort(
      both, " are fits to different data, so their likelihoods cannot be compared. If a covariate ",
      "has missing values, fit both to the lines that have it."
    )
  }
  if (fits[[1]]$method != fits[[2]]$method) {
    abort(both, " are fitted by REML and by ML, whose likelihoods differ. Use one `method`.")
  }
  is_same_mean <- contains_design(fits[[1]], fits[[2]]) && contains_design(fits[[2]], fits[[1]])
  if (fits[[1]]$method == "REML" && !is_same_mean) {
    abort(
      both, " have different fixed effects, so their REML likelihoods cannot be compared. Test ",
      "the terms with `anova()` of the larger fit, or fit both with `method = \"ML\"`."
    )
  }
}

# The `statistic`, `df`, `p_value` and a `remark` on its method, or only a remark.
test_lm_pair <- function(fits, names, method, replicates) {
  order <- order(vapply(fits, `[[`, 0, "n_parameters"))
  small <- fits[[order[1]]]
  large <- fits[[order[2]]]
  df <- large$n_parameters - small$n_parameters
  pair <- paste0(names[order[1]], " against ", names[order[2]], ": ")
  nesting <- if (df > 0 && contains_design(large, small)) nested_covariance(large, small) else "no"
  if (nesting == "no") {
    return(list(remark = paste0(pair, "no test, since neither is a special case of the other")))
  }
  if (!small$converged || !large$converged) {
    abort("A fit did not converge, so it cannot be tested. Raise `maxit`.")
  }
  statistic <- max(
    0, 2 * (free_loglik(large$loglik, large$design) - free_loglik(small$loglik, small$design))
  )
  law <- regression_ratio_law(small, large, statistic, method, replicates, nesting == "boundary")
  list(
    statistic = statistic, df = df,
    p_value = stats::pchisq(statistic / law$scale, df, lower.tail = FALSE),
    remark = paste0(pair, law$remark)
  )
}

# The `scale` that makes the statistic chi-squared, and a `remark`.
regression_ratio_law <- function(small, large, statistic, method, replicates, is_on_boundary) {
  df <- large$n_parameters - small$n_parameters
  is_simulated <- method == "simulation" || method == "auto" && chisq_excess(small, large, df) > 0.1
  law <- if (is_simulated) simulated_law(small, large, statistic, df, replicates)
  # On the boundary the statistic is often 0, so a small mean says nothing of its tail.
  if (is.null(law) || is_on_boundary && law$scale < 1) {
    law <- list(scale = 1, remark = "chi-squared")
  }
  if (is_on_boundary) {
    law$remark <- paste0(law$remark, "; conservative, since the smaller model is on the boundary")
  }
  law
}

# Roughly how many standard deviations the statistic's mean lies above the chi-squared law's. It
# grows with the share of the data that a covariance matrix, or the coefficients, use up.
chisq_excess <- function(small, large, df) {
  share_of <- function(side) {
    side$order * side$structure$size / triangle_size(side$order) * side$order / large$df.residual
  }
  coefficients <- if (large$method == "ML") large$rank / large$n_cells + 1 / large$n else 0
  covariances <- if (is_matrix_normal(large)) {
    share_of(large$model$rows) + share_of(large$model$cols)
  } else {
    2 * count_covariances(large) / large$df.residual
  }
  sqrt(df / 2) * (covariances + coefficients)
}

# Bartlett's correction, with the statistic's mean taken from samples of the smaller fit.
simulated_law <- function(small, large, statistic, df, replicates) {
  use_seed_of(statistic)
  values <- unlist(without_failures(
    run_tasks(replicates, lm_ratio_task(small, large), "Simulating", large$control$progress),
    harm = "the correction comes from the rest", way_out = "Compare simpler models"
  ))
  scale <- mean(values) / df
  list(scale = scale, remark = paste0(
    "chi-squared after dividing by ", format(scale, digits = 3), ", Bartlett's correction from ",
    count_of(length(values), "simulated sample")
  ))
}

lm_ratio_task <- function(small, large) {
  draw <- error_sampler(small)
  at <- match_values(large, small)
  is_alike <- identical(dim(small$errors), dim(large$errors))
  refit_small <- lm_refitter(small)
  refit_large <- lm_refitter(large, if (is_alike) small$working)
  shapes <- lapply(list(small = small, large = large), `[`, c("layout", "model"))
  rm(small, large)
  function(index) {
    attempt({
      x <- draw()
      values <- carry_values(line_residuals(c(shapes$small, list(errors = x))), at, shapes$large)
      carried <- reduce_sample(to_array(values, shapes$large$layout), shapes$large$model)
      2 * (refit_large(carried)$loglik - refit_small(x)$loglik)
    })
  }
}
