# What the tests of fit share: a statistic of whitened residuals, set against its values in samples
# that are drawn from the fit and fitted again.

# `x` is a fit, or a sample to be fitted with the arguments `given`.
as_tested_fit <- function(x, given, owner) {
  if (missing(x)) refuse_absent("x")
  if (!inherits(x, c("matnorm_fit", "matnorm_lm"))) {
    return(check_testable(fit_data(as_sample(x), complete_arguments(given, owner), call = NULL)))
  }
  if (length(given) > 0) {
    check_names(given, names(formals(flipflop))[-1], owner)
    abort(
      "`x` is a fit already, so ", enumerate(backtick(names(given))), " cannot apply. ",
      "Change the fit with `update()` first."
    )
  }
  check_testable(if (inherits(x, "matnorm_lm")) tested_errors(as_lm(x, "x")) else as_fit(x, "x"))
}

tested_errors <- function(fit) {
  if (!is_matrix_normal(fit)) {
    abort(
      "The tests of fit are for errors with one Kronecker product. Test this covariance against a ",
      "larger one with `anova()`, such as that of `separable = FALSE`."
    )
  }
  c(errors_fit(fit), list(regression = fit))
}

check_testable <- function(fit) {
  check_not_trimmed(fit, "test of fit")
  sample_of(fit, "a test of fit")
  if (is_regularised(fit$model)) {
    abort(
      "`ridge`, `shrink` and `cov_sparse()` bias a fit on purpose, and the test would take that ",
      "bias for a fault of the model. Test a fit without them, with a structure if n is small."
    )
  }
  if (!fit$converged) {
    abort("The fit did not converge, so its residuals cannot be tested. Raise `maxit`.")
  }
  if (fit$n < 2) abort("Too few observations: a test of fit needs at least n = 2.")
  fit
}

# A matrix with a column for each value of `statistics(whitened, engine)`. Its first row is the
# data's, and the others are the replicates'.
simulate_statistics <- function(fit, statistics, replicates) {
  x <- working_sample(fit, "a test of fit")
  measure <- residual_measure(statistics, quiet_control(fit$control)$threads)
  observed <- measure(x, fit$working)
  draw <- parametric_sampler(fit)
  tasks <- if (is_regression(fit$model)) {
    task <- regression_task(lm_refitter(fit$regression), draw, measure)
    run_tasks(replicates, task, "Simulating", fit$control$progress)
  } else {
    run_replicates(fit, draw, measure, replicates, "Simulating")
  }
  simulated <- without_failures(
    tasks,
    harm = "the p-value comes from the rest", way_out = "Test a simpler model"
  )
  values <- do.call(rbind, c(list(observed), simulated))
  check_statistics_vary(values, fit)
  values
}

# A regression's residuals do not depend on its coefficients, so errors alone are drawn.
regression_task <- function(refit, draw, measure) {
  force(list(refit, draw, measure))
  function(index) {
    attempt({
      found <- refit(draw())
      measure(found$errors, found$working)
    })
  }
}

# Conditional means would leave the residuals too small, so missing cells are filled by a draw.
residual_measure <- function(statistics, threads) {
  force(statistics)
  force(threads)
  function(x, estimate) {
    if (anyNA(x)) x <- draw_missing(x, estimate)
    native(statistics(whiten(x, estimate), engine(threads)))
  }
}

# With barely enough observations, whitening gives every sample the same shape, and a p-value
# would rank rounding errors.
check_statistics_vary <- function(values, fit) {
  spread <- apply(values, 2, stats::sd)
  if (isTRUE(all(spread <= 1e-6 * abs(colMeans(values))))) {
    abort(
      "Too few observations: with n = ", fit$n, " the fit leaves nothing to test, since the ",
      "statistic is the same for every sample. Use more observations, or a structure."
    )
  }
}

# For each value, the share of all that are at least as large.
upper_tail <- function(values) rank(-values, ties.method = "max") / length(values)

both_tails <- function(values) pmin(1, 2 * pmin(upper_tail(values), upper_tail(-values)))

# Whether the whitened residuals have one law, up to rotations, at every value of the parameters.
# They do if the estimator is equivariant under a group that leads from any value to any other.
is_pivotal <- function(fit) {
  model <- fit$model
  is_pivotal_side <- function(side, shared_mean) {
    (if (is.null(shared_mean)) "separate" else "shared") %in% side$structure$pivotal_under
  }
  all(
    fit$n_missing == 0, is_normal(model$family), is_maximum_likelihood(model),
    !is_regression(model) || is_balanced(fit$design),
    is_pivotal_side(model$rows, model$mean$down), is_pivotal_side(model$cols, model$mean$across)
  )
}

new_htest <- function(fit, values, title, name, ...) {
  exact <- is_pivotal(fit)
  calibration <- if (exact) "exact by simulation" else "parametric bootstrap"
  test <- list(
    statistic = values[1, ], parameter = c(replicates = nrow(values) - 1), ...,
    method = paste0(title, " (", calibration, ")"), data.name = name, exact = exact,
    simulated = values[-1, , drop = FALSE]
  )
  class(test) <- "htest"
  test
}

# do.call() hands over the data themselves, which could take minutes to write out.
name_of_data <- function(expression) {
  if (is.language(expression)) deparse(expression, 200L, nlines = 1L) else "x"
}
