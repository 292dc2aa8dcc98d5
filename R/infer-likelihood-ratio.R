# The likelihood ratio test of two opened fits.

check_same_data <- function(fits, names) {
  difference <- if (!have_same_masks(fits[[1]]$model, fits[[2]]$model)) {
    "keep different rows or columns"
  } else if (!have_same_values(fits[[1]], fits[[2]])) {
    "are fits of different data"
  }
  if (!is.null(difference)) {
    abort(enumerate(backtick(names)), " ", difference, ", so their likelihoods do not compare.")
  }
}

have_same_masks <- function(a, b) {
  mask <- function(model) lapply(model[c("rows", "cols")], `[`, c("size", "kept", "basis"))
  isTRUE(all.equal(mask(a), mask(b), check.attributes = FALSE))
}

have_same_values <- function(a, b) {
  if (is_in_memory(a$data) && is_in_memory(b$data) && identical(a$case_weights, b$case_weights)) {
    values <- function(fit) as.vector(case_array(working_cases(fit, "comparing fits")))
    return(isTRUE(all.equal(values(a), values(b), tolerance = 0)))
  }
  have_same_cells(a, b) && has_likelihood_on(a, b) && has_likelihood_on(b, a)
}

have_same_cells <- function(a, b) {
  one <- a$cell_summary
  other <- b$cell_summary
  is_near <- abs(one$centre - other$centre) <= 1e-7 * sqrt(one$variance) + 1e-13 * abs(one$centre) &
    abs(one$variance - other$variance) <= 1e-6 * one$variance
  a$n == b$n && a$n_missing == b$n_missing && all(is_near, na.rm = TRUE)
}

# Whether the estimate is as likely on the `other` fit's data as on its own. Shards are not read
# again for this.
has_likelihood_on <- function(fit, other) {
  if (inherits(other$data, "matrix_shards") || !is_normal(fit$model$family)) {
    return(TRUE)
  }
  source <- observe_again(fit, other)$sources[[1]]
  gap <- native(cpp_mean_loglik(source, fit$working, engine())) - fit$loglik / fit$n
  abs(gap) <= length(fit$working$M) * max(1e-8, 1e-14 * prod(fit$condition))
}

# The `statistic`, `df`, `p_value` and `method`, as far as there are any, and a `remark` for the
# table. It may move R's generator: see keeping_generator().
test_pair <- function(fits, names, method, replicates) {
  by_size <- order(vapply(fits, `[[`, 0, "n_parameters"))
  small <- fits[[by_size[1]]]
  large <- fits[[by_size[2]]]
  obstacle <- obstacle_to_test(small, large, names[by_size])
  if (!is.null(obstacle)) {
    return(list(remark = paste0("No test of ", enumerate(names), ": ", obstacle, ".")))
  }
  statistic <- max(0, 2 * (large$loglik - small$loglik))
  test <- attempt(refer_statistic(small, large, statistic, method, replicates))
  pair <- paste(names[by_size], collapse = " against ")
  if (has_failed(test)) {
    test <- list(remark = paste0(
      "No p-value for ", pair, ". ", conditionMessage(test),
      " `method = \"chisq\"` gives the large-sample one, which may not hold its level."
    ))
  } else {
    singular <- names[!vapply(fits, function(fit) is.null(fit$boundary), NA)]
    test$remark <- paste0(pair, ": ", test$remark, ".", if (length(singular) > 0) {
      paste0(" With ", enumerate(singular), " on the boundary, the p-value is only a guide.")
    })
  }
  c(list(statistic = statistic, df = large$n_parameters - small$n_parameters), test)
}

refer_statistic <- function(small, large, statistic, method, replicates) {
  if (method == "chisq") {
    return(test_by_law(limiting_law(small, large), statistic))
  }
  pattern <- describe_pattern(if (is_in_memory(large$data)) large else small)
  if (method != "simulation") {
    law <- approximate_law(small, large, pattern$share)
    if (is_trusted(law, statistic)) {
      return(test_by_law(law, statistic))
    }
    if (method == "correction") {
      return(test_by_law(law, statistic, ", which may not hold its level here"))
    }
  }
  test_by_simulation(simulate_ratio_test(small, large, statistic, pattern$absent, replicates))
}

test_by_law <- function(law, statistic, caveat = NULL) {
  name <- if (law$method == "correction") {
    "chi-squared law, corrected for the sample size"
  } else if (length(law$df) > 1) {
    "large-sample mixture of two chi-squared laws"
  } else {
    "large-sample chi-squared law"
  }
  list(p_value = ratio_tail(law, statistic), method = law$method, remark = paste0(name, caveat))
}

test_by_simulation <- function(result) {
  remark <- paste0(
    "simulation, ", count_of(result$replicates, "replicate"),
    if (result$is_extrapolated) ", extrapolated beyond the largest",
    if (result$lost > 0) paste0(" (", result$lost, " more could not be fitted)")
  )
  list(p_value = result$p_value, method = "simulation", remark = remark)
}

obstacle_to_test <- function(small, large, names) {
  is_other <- !c(is_maximum_likelihood(small$model), is_maximum_likelihood(large$model))
  has_stopped <- !c(small$converged, large$converged)
  if (any(is_other)) {
    paste(names[is_other][1], "is not a maximum likelihood fit")
  } else if (any(has_stopped)) {
    paste(names[has_stopped][1], "did not converge")
  } else if (!is_nested(small, large)) {
    "the models are not nested"
  } else if (small$n_parameters == large$n_parameters) {
    "the models are the same"
  } else if (large$loglik < small$loglik - 1e-6 * small$n) {
    paste(names[2], "is the larger model but fits worse, so it is not at its maximum")
  }
}
