# A regression's residuals, for matnorm_outliers() and cell_contributions().

#' @export
residuals_to_score.matnorm_lm <- function(fit, newdata) {
  fit <- as_lm(fit, "fit")
  is_new <- !is.null(newdata)
  lines <- if (is_new) new_lines(fit, newdata, TRUE, TRUE) else own_lines(fit)
  if (!is_matrix_normal(fit)) {
    return(records_to_score(fit, lines, is_new))
  }
  residuals <- if (is_new) new_residuals(fit, lines, predict_mean(fit, lines)$fit) else fit$errors
  is_own <- rep(!is_new, dim(residuals)[3])
  warn_of_unknown_distances(residuals, is_own, fit$unknown)
  law <- function(distances) {
    observed <- observe_cases(select_cases(fit$errors), fit$control)
    normal_distance_law(
      residuals, is_own, observed$counts,
      sizes = c(fit$model$rows$structure$size, fit$model$cols$structure$size),
      spent = fit$rank / length(fit$working$M), leverage = leverages(fit, lines, residuals),
      is_restricted = fit$method == "REML", overlaps = pair_overlaps(observed)
    )(distances)
  }
  list(
    residuals = residuals, estimate = fit$working, sides = fit$model[c("rows", "cols")],
    labels = lines$layout$dimnames, law = law
  )
}

# Under any other covariance. Each subject is scored by its own marginal law, which is taken for
# that of one factor with as many parameters.
records_to_score <- function(fit, lines, is_new) {
  values <- lines$response - predict_mean(fit, lines)$fit
  values[!has_variance(covariance_terms(fit), records_of(lines, seq_along(values)))] <- NA
  if (all(is.na(values))) abort("`newdata` has no value to score.")
  layout <- subject_layout(lines)
  records <- records_of(lines, which(!is.na(values)))
  subjects <- observation_of(layout)[records$line]
  model <- own_model(fit, records, subjects)
  solved <- transform_records(fit, cbind(values[!is.na(values)]), "solve", model)
  residuals <- to_array(values, layout)
  cells <- prod(layout$dim[1:2])
  law <- function(distances) {
    normal_distance_law(
      array(residuals, c(cells, 1, layout$dim[3])), rep(!is_new, layout$dim[3]),
      counts = fit$n_cells / cells, sizes = c(count_covariances(fit), 1), spent = fit$rank / cells,
      leverage = record_leverages(fit, lines, records, subjects, layout$dim[3]),
      is_restricted = fit$method == "REML"
    )(distances)
  }
  list(
    residuals = residuals, solved = to_array(replace(values, !is.na(values), solved), layout),
    sides = as_sides(residuals), labels = layout$dimnames, law = law
  )
}

# Lines that no key tells apart are their subject's columns, in their own order.
subject_layout <- function(lines) {
  subjects <- lines$inputs$subjects
  if (is.null(subjects)) {
    return(lines$layout)
  }
  index <- stats::ave(subjects$index, subjects$index, FUN = seq_along)
  axes <- with_used_ids(list(col = list(name = "", index = index), id = subjects))
  table_layout(axes, lines$layout$responses)
}

# The expected squared distance of the error in each observation's mean, for each of its cells.
leverages <- function(fit, lines, residuals) {
  if (is_balanced(fit$design)) {
    return(rowSums((lines$matrix[, fit$design$columns, drop = FALSE] %*% fit$design$root)^2))
  }
  values <- from_array(lift_sample(residuals, fit$model), lines$layout)
  records <- records_of(lines, which(!is.na(values)))
  record_leverages(fit, lines, records, records$id, dim(residuals)[3])
}

record_leverages <- function(fit, lines, records, subjects, count) {
  loadings <- record_loadings(fit, lines$matrix, records)
  solved <- transform_records(fit, loadings, "solve", own_model(fit, records, subjects))
  as.vector(tapply(rowSums(loadings * solved), factor(subjects, seq_len(count)), mean))
}
