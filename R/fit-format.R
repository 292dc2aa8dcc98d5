# The saved format of a fit, and the one place where older formats are migrated.

fit_format <- 3L

# The arguments of as_model(), with the amounts that cross-validation chose. Each mask is kept as
# the coordinates of the estimate, since another LAPACK may find another basis for a projector.
specification_of <- function(arguments, model, df) {
  coordinates <- function(side) side[c("name", "size", "labels", "kept", "basis")]
  c(model[c("ridge", "shrink", "tau", "normalize")], list(
    mean = arguments[["mean"]] %||% "free", df = df,
    row_weights = arguments[["row_weights"]], col_weights = arguments[["col_weights"]],
    row_structure = model$rows$structure$given, col_structure = model$cols$structure$given,
    sides = list(rows = coordinates(model$rows), cols = coordinates(model$cols))
  ))
}

model_of <- function(specification) as_model(specification, saved_sides(specification))

saved_sides <- function(specification) lapply(specification$sides, do.call, what = new_side)

migrate_fit <- function(fit, arg) {
  check_format(fit, fit_format, arg)
  if (fit$format_version == 1) {
    # Format 1 held the model itself, with NA for a df to estimate.
    df <- if (is.na(fit$model$df)) "estimate" else fit$model$df
    fit$specification <- specification_of(fit$recipe$arguments, fit$model, df)
    fit$model <- NULL
  }
  # Format 3 adds `boundary`, which is NULL for a fit that did not end there.
  fit$format_version <- fit_format
  fit
}
