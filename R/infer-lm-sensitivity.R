#' Sensitivity of a trial's result to dropout
#'
#' Repeats an analysis with the missing visits imputed under each `strategy` and shifted by each
#' `delta`. [matnorm_impute()] describes the strategies, the events and the completed table.
#'
#' The estimate is the analysis of the conditional means. Its standard error is the jackknife's:
#' each subject is left out in turn, and the fit, the imputation and the analysis are repeated
#' (Wolbers et al., 2022). Nothing is random. Intervals and two-sided tests of zero take the t law
#' with one degree of freedom fewer than there are subjects, where rbmi takes the normal.
#'
#' The analysis must be linear in the response, as means and the coefficients of [lm()] are. For
#' any other, such as a share of responders, pool the draws of [matnorm_impute()].
#'
#' Refits run on the [future::plan()]. If one fails, a warning names the subject and the errors are
#' `NA`.
#'
#' @inheritParams matnorm_impute
#' @param analysis (function) From a completed table to named numbers.
#' @param strategy (character vector) Any of `"MAR"`, `"JR"`, `"CR"` and `"CIR"`.
#' @param delta (numeric vector or list) Each is added to the imputed values from the event on,
#'   outside the reference arm, on the scale of the model. It shifts every endpoint, unless a list
#'   names one: `list(pain = 0:5)`.
#' @param level (number) The coverage of the intervals.
#' @return A data frame of class `matnorm_sensitivity`, with `strategy`, `delta`, `term`,
#'   `estimate`, `std.error`, `conf.low`, `conf.high` and `p.value`. Its
#'   [plot][plot.matnorm_sensitivity] shows the tipping point.
#' @references \refCarpenter \cr \refWolbers
#' @seealso `vignette("trial")`
#' @examplesIf requireNamespace("nlme")
#' growth <- subset(nlme::Orthodont, age < 12 | as.integer(Subject) %% 4 > 0)
#' fit <- matnorm_lm(distance ~ Sex * factor(age), growth, id = "Subject", col = "age")
#' gap <- function(table) coef(lm(distance ~ Sex, table, subset = age == 14))[2]
#' matnorm_sensitivity(fit, gap, c(Sex = "Female"))
#' plot(matnorm_sensitivity(fit, gap, c(Sex = "Female"), c("MAR", "JR"), delta = 0:-6))
#' @export
matnorm_sensitivity <- function(fit, analysis, reference, strategy = c("MAR", "JR", "CR", "CIR"),
                                delta = 0, events = NULL, level = 0.95) {
  fit <- as_lm(fit, "fit")
  analysis <- as_function(analysis, "analysis")
  if (missing(reference)) refuse_absent("reference")
  if (length(strategy) == 0) refuse_argument("strategy", "one strategy or several", strategy)
  defaults <- unique(vapply(strategy, as_choice, "", "strategy", strategies, USE.NAMES = FALSE))
  level <- as_level(level, "level")
  trial <- read_trial(fit, reference, events)
  if (!missing(strategy)) check_strategy_is_used(trial, defaults)
  labels <- defaults
  if (has_own_strategies(trial)) {
    labels <- paste(intersect(strategies, trial$strategy), collapse = "+")
  }
  plans <- lapply(defaults[seq_along(labels)], plan_imputation, trial = trial, fit = fit)
  shifts <- read_delta(delta, trial, fit)
  warn_of_visit_order(fit)
  state_scales(trial)
  analyse <- scenario_analyser(trial, plans, shifts, analysis, fit)
  everyone <- seq_along(trial$subjects)
  estimates <- analyse(everyone)
  replicates <- without_each(
    trial$subjects, function(k) analyse(everyone[-k], rownames(estimates)),
    "the jackknife gives no errors",
    needs = if (has_workers()) session_needs(list(analysis = analysis), has_plan("multisession"))
  )
  scenarios <- expand.grid(
    term = rownames(estimates), delta = shifts$sizes, strategy = labels,
    stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE
  )
  structure(
    cbind(rev(scenarios), jackknife_table(as.vector(estimates), replicates, level)),
    class = c("matnorm_sensitivity", "data.frame"), level = level, format_version = 1L
  )
}

# The `sizes`, and the `cells` that they shift once an event has come.
read_delta <- function(delta, trial, fit) {
  is_meant <- TRUE
  if (is.list(delta)) {
    endpoints <- if (is.null(endpoint_key(fit))) fit$layout$responses else fit$layout$dimnames[[1]]
    if (length(delta) != 1) refuse_argument("delta", "numbers, or a list of one endpoint's", delta)
    check_names(delta, endpoints, "`delta`")
    is_meant <- trial$endpoint == match(names(delta), endpoints)
    delta <- delta[[1]]
  }
  sizes <- unique(as_numbers(delta, "delta"))
  if (is.null(trial$is_reference) && any(sizes != 0)) {
    abort("`delta` applies outside the reference arm, so it needs a `reference`.")
  }
  is_treated <- !(trial$is_reference %||% logical(length(trial$subjects)))
  list(sizes = sizes, cells = is.na(trial$values) & is_meant & is_treated[col(trial$values)])
}

# A function of some subjects that gives their results: the terms down, and across each delta of
# each plan. Plans that fit the same records share a refit.
scenario_analyser <- function(trial, plans, shifts, analysis, fit) {
  left_out <- vapply(plans, function(plan) toString(which(!plan$is_fitted)), "")
  refitters <- lapply(plans[!duplicated(left_out)], trial_refitter, trial = trial, fit = fit)
  function(subjects, terms = NULL) {
    estimates <- lapply(refitters, function(refit) refit(subjects))
    table <- subject_rows(trial, subjects)
    results <- Map(function(plan, estimate) {
      values <- impute_values(trial, plan, estimate, subjects)
      lapply(shifts$sizes, function(size) {
        shifted <- values + size * (shifts$cells & plan$is_after)
        run_analysis(analysis, completed_table(trial, shifted, subjects, table))
      })
    }, plans, estimates[match(left_out, unique(left_out))])
    results <- do.call(c, results)
    terms <- terms %||% names(results[[1]])
    if (!all(vapply(results, function(result) identical(names(result), terms), NA))) {
      abort("`analysis` must give the same terms for every table.")
    }
    do.call(cbind, results)
  }
}

run_analysis <- function(analysis, table) {
  force(table)
  result <- tryCatch(analysis(table), error = function(error) {
    abort("`analysis` failed: ", conditionMessage(error))
  })
  names <- names(result)
  if (!is.numeric(result) || length(names) == 0 || !all(nzchar(names)) || anyDuplicated(names)) {
    abort("`analysis` must give numbers with distinct names, not ", describe_value(result), ".")
  }
  for (name in names[!is.finite(result)]) abort("`analysis` gave no finite value for `", name, "`.")
  stats::setNames(as.double(result), names)
}

# The variance is (n - 1) / n times the sum of squares of the n replicates about their mean.
jackknife_table <- function(estimate, replicates, level) {
  count <- length(replicates)
  replicates <- as_columns(lapply(replicates, `%||%`, NA * estimate))
  error <- sqrt((count - 1) / count * rowSums((replicates - rowMeans(replicates))^2))
  half <- error * stats::qt((1 + level) / 2, count - 1)
  data.frame(
    estimate,
    std.error = error, conf.low = estimate - half, conf.high = estimate + half,
    p.value = 2 * stats::pt(-abs(estimate / error), count - 1)
  )
}
