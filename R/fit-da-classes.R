# The laws of known classes.

# What fit_one_group() gives, for each class. `classes` has an element for each observation of the
# problem's `x`, and NA for those to leave out.
fit_classes <- function(problem, classes) {
  if (problem$covariance == "common") {
    return(fit_common_classes(problem, classes))
  }
  check_class_sizes(classes, problem$model)
  advance <- progress_counter("Fitting classes", nlevels(classes), problem$control$progress)
  for_each_class(problem$x, classes, function(cases) {
    result <- fit_one_group(cases, problem$model, problem$control)
    warn_unless_converged(result, problem$control$tol)
    report_boundary(result)
    advance()
    result
  })
}

check_class_sizes <- function(classes, model) {
  counts <- tabulate(classes, nlevels(classes))
  # Any shape has an estimate from more observations than its longer side.
  for (j in which(counts <= max(model$rows$order, model$cols$order) + 2)) {
    needed <- needed_in_classes(counts[j], 1, model)
    if (counts[j] < needed) {
      abort(
        "Class `", levels(classes)[j], "` has ", count_of(counts[j], "observation"), ", too few ",
        "for a covariance of its own: ", shape_of(c(model$rows$order, model$cols$order)),
        " matrices need ", needed, ". Use `covariance = \"common\"`",
        if (counts[j] > spent_on_mean(model)) ", `shrink` or a structure", "."
      )
    }
  }
}

# The fewest observations, from `count` up, for one covariance and the means of so many `classes`.
needed_in_classes <- function(count, classes, model) {
  spent <- classes * spent_on_mean(model)
  spent + observations_needed(max(count - spent, 1), model)
}

for_each_class <- function(x, classes, fun) {
  members <- split(seq_along(classes), classes)
  Map(function(label, positions) {
    with_context(paste0("Class `", label, "`"), fun(select_cases(x, positions)))
  }, names(members), members)
}

# Says in each of the package's conditions which part of the data it is about.
with_context <- function(context, expr) {
  text_of <- function(condition) paste0(context, ". ", trimws(conditionMessage(condition)))
  withCallingHandlers(
    expr,
    matstein_error = function(error) abort(text_of(error), data = unclass(error)[-(1:2)]),
    matstein_warning = function(warning) {
      warn(text_of(warning))
      invokeRestart("muffleWarning")
    },
    matstein_message = function(message) {
      inform(text_of(message))
      invokeRestart("muffleMessage")
    }
  )
}

# The residuals from each class's cell means have a known mean, so one law fits them all. That is
# the answer for complete normal data with free means, and EM goes on from it for the rest.
fit_common_classes <- function(problem, classes) {
  if (anyNA(classes)) {
    problem$x <- problem$x[, , !is.na(classes), drop = FALSE]
    classes <- classes[!is.na(classes)]
  }
  model <- problem$model
  means <- for_each_class(problem$x, classes, function(cases) rough_mean(cases, problem))
  check_enough_to_pool(length(classes), length(means), model)
  residuals <- problem$x - as.vector(as_columns(means)[, classes])
  pooled <- with_context("Within the classes", fit_rough_group(
    select_cases(residuals), replace(model, "mean", list(zero_mean(model))), problem$control
  ))
  problem$model <- replace(pooled$model, c("mean", "family"), model[c("mean", "family")])
  start <- start_from_classes(as.integer(classes), means, pooled$estimate)
  result <- run_em(problem, start, knows_classes = TRUE)
  if (result$outcome == "breakdown") {
    abort(
      "The common covariance became singular, so these data have no estimate under this model. ",
      "Use `shrink`, or a simpler structure."
    )
  }
  warn_unless_converged(result, problem$control$tol)
  shared <- c(result[c("loglik", "outcome")], pooled[c("amounts", "unknown")], problem["model"])
  shared$deltas <- c(pooled$deltas, result$deltas)
  names(result$components) <- names(means)
  lapply(result$components, function(estimate) c(list(estimate = estimate), shared))
}

rough_mean <- function(cases, problem) {
  model <- problem$model
  survey <- survey_cells(cases, engine(problem$control$threads), "x")
  observed <- new_observed("observed_array", survey, NULL, cases = survey$cases)
  if (observed$n_missing > 0) check_mean_seen(observed, model)
  starting_mean(model$mean, family_start(model$family, observed)$centre, observed$counts)
}

check_enough_to_pool <- function(count, classes, model) {
  shape <- c(model$rows$order, model$cols$order)
  needed <- needed_in_classes(count, classes, model)
  if (count < needed) {
    abort(
      "Too few observations: with n = ", count, " in ", classes, " classes there is no common ",
      "covariance for ", shape_of(shape), " matrices. At least n = ", needed, " are needed. ",
      "With fewer, use `shrink`, a structure or a simpler `mean`."
    )
  }
  free <- count - classes * spent_on_mean(model)
  if (has_many_maxima(model, free)) {
    warn(
      "With n = ", count, " in ", classes, " classes the common covariance is not unique in ",
      "general. Use more observations, `shrink` or a structure."
    )
  }
}
