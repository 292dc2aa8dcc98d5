# What discriminant analysis and mixtures share. A *group* is a class or a component, and both fits
# are a list of `components`, each an estimate as run_loop() gives it, with their `proportions`.

# The checked arguments, as a `problem`. Its sample `x` is in the coordinates of the fit, and holds
# the observations `kept`, which are those that are not empty.
as_group_problem <- function(x, covariance, df, given, owner) {
  data <- as_sample(x)
  arguments <- complete_arguments(given, owner, c("row_weights", "col_weights", "case_weights"))
  arguments$df <- if (is.null(df)) "estimate" else as_number(df, "df", df_range[1], finite = FALSE)
  control <- unclass(as_control(arguments$control))
  local_threads(control)
  sides <- as_sides(data, arguments$row_mask, arguments$col_mask)
  model <- as_model(arguments, sides)
  x <- reduce_checked(data, sides, control$threads, "x")
  kept <- seq_len(dim(x)[3])
  has_missing <- anyNA(x)
  if (has_missing) {
    if (all(is.na(x))) abort("`x` is an empty sample: every fitted cell is NA.")
    sides <- without_unobserved(sides, rowSums(!is.na(x), dims = 2), product_orders(model))
    model <- as_model(arguments, sides)
    check_finite(data, "x", allow_missing = TRUE)
    x <- reduce_sample(data, sides)
    kept <- case_positions(nonempty_cases(x))
  }
  check_groups_differ(model, covariance)
  report_doubtful_order(model, dimnames(data))
  check_missing_cells(model$family, x, model, dimnames(data)[[3]])
  dropped <- if (length(kept) < dim(x)[3]) seq_len(dim(x)[3])[-kept]
  report_dropped(list(dropped = dropped), data)
  if (!is.null(dropped)) x <- x[, , kept, drop = FALSE]
  list(
    data = data, x = x, n_missing = if (has_missing) sum(is.na(x)) else 0L, kept = kept,
    dropped = dropped, model = model, covariance = covariance, control = control,
    arguments = arguments
  )
}

# Those of a value for each observation that belong to the problem's, or a fit's, sample.
fitted_part <- function(values, fit) if (is.null(fit$dropped)) values else values[-fit$dropped]

check_groups_differ <- function(model, covariance) {
  if (covariance == "common" && model$mean$size == 0) {
    abort(
      "With a known `mean` and a common covariance, nothing tells the groups apart. Use ",
      "`covariance = \"separate\"`, or a mean that is estimated."
    )
  }
  if (model$normalize == "none") {
    abort("`normalize = \"none\"` would leave each group a scale of its own. Choose another.")
  }
}

# One law for some cases, with the checks and the search of flipflop(). To the loop's result it adds
# the `model` with its amounts chosen, those `amounts`, and what is `unknown` of its parameters.
fit_one_group <- function(cases, model, control) {
  observed <- observe_cases(cases, control)
  if (observed$n_missing > 0) {
    check_all_seen(observed, model)
    check_mean_seen(observed, model)
    observed <- with_pattern(observed, model)
  }
  unknown <- harmless_unknowns(observed, model)
  tuning <- cross_validate(observed, model, control)
  result <- estimate(observed, tuning$model, control)
  if (!is.null(result$search)) report_search(result$search)
  warn_if_nearly_singular(result, observed, tuning$model)
  result$loglik <- observed$count * result$loglik
  amounts <- tuning$path[tuning$path$chosen, c("parameter", "value")]
  c(result, list(model = tuning$model, amounts = amounts, unknown = unknown))
}

# The same as a start for EM, which then estimates any df.
fit_rough_group <- function(cases, model, control) {
  if (estimates_df(model$family)) model$family <- as_family(10)
  fit_one_group(cases, model, control)
}

check_all_seen <- function(observed, model) {
  unobserved <- unobserved_of(observed$counts > 0, product_orders(model))
  for (side in model[c("rows", "cols")]) {
    absent <- unobserved[[side$name]]
    if (length(absent) > 0) {
      abort(
        "Nothing is observed in ", name_kept(side, absent), ", so `", side$symbol, "` has no ",
        "estimate there. Use `", argument_of(side, "mask"), "`, or a common covariance."
      )
    }
  }
}

check_mean_seen <- function(observed, model) {
  mean <- starting_mean(model$mean, observed$centre, observed$counts)
  is_unseen <- is.na(mean) | observed$counts == 0 & model$mean$kind == "free"
  if (any(is_unseen)) {
    cells <- name_pairs(which(is_unseen, arr.ind = TRUE), model$rows, model$cols)
    abort(
      "The mean has no estimate at ", enumerate(cells, most = 5), ", where nothing is observed. ",
      "Mask that row or column", if (has_product(model)) " (in a product, its whole level)",
      ", or use a `mean` that ties it to others, such as \"row\"."
    )
  }
}

# A new observation may have any cells, so every entry of the factors is needed. Regularisation
# settles those that the data do not.
harmless_unknowns <- function(observed, model) {
  unknown <- find_unknowns(observed, model)
  for (side in model[c("rows", "cols")]) {
    entries <- unknown[[side$name]]$entries
    if (is.null(entries)) next
    if (!is_shrunk(model) && side$structure$estimator != "penalised") {
      abort(
        "Classifying needs all of `", side$symbol, "`, but ",
        why_unknown(side, are_never_together(entries, observed, side)),
        ". Use `shrink`, or a structure that the data identify, such as \"compound\"."
      )
    }
    unknown[[side$name]]["entries"] <- list(NULL)
  }
  unknown
}

# Calls the EM of src/estimate/mixture/em.h. `start` holds `components`, `proportions` and
# `memberships`, and so does the result.
run_em <- function(problem, start, knows_classes = FALSE, control = problem$control) {
  model <- problem$model
  options <- loop_options(model, control)
  options$likelihood_ascends <- is_maximum_likelihood(model)
  if (control$progress) options$watcher <- progress_counter("Fitting", show = TRUE)
  mixture_model <- list(
    component = engine_model(model, control), shares_factors = problem$covariance == "common",
    is_student = !is_normal(model$family), df_range = if (estimates_df(model$family)) df_range,
    least_size = problem$min_size %||% 1
  )
  native(cpp_mixture_em(
    problem$x, problem$n_missing > 0, mixture_model, start, knows_classes, options,
    engine(control$threads)
  ))
}

# A start for EM with these `classes`, from 1, and their `means`, and the factors of one `estimate`.
start_from_classes <- function(classes, means, estimate) {
  memberships <- matrix(0, length(classes), length(means))
  memberships[cbind(seq_along(classes), classes)] <- 1
  list(
    components = lapply(means, function(mean) replace(estimate, "M", list(mean))),
    proportions = colMeans(memberships), memberships = memberships
  )
}
