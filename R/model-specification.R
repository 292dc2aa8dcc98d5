# A model is a plain list: `rows` and `cols` (sides, each with its `structure` and `weights`),
# `mean`, `ridge`, `shrink`, `tau`, `normalize`, and `family`. An NA amount awaits cross-validation.

as_model <- function(arguments, sides) {
  model <- list(
    rows = as_side_model(sides$rows, arguments$row_structure, arguments$row_weights),
    cols = as_side_model(sides$cols, arguments$col_structure, arguments$col_weights),
    mean = as_mean_model(arguments$mean, sides),
    ridge = as_number(arguments$ridge, "ridge", min = 0),
    shrink = as_amount(arguments$shrink, "shrink", max = 1),
    tau = if (!is.null(arguments$tau)) as_number(arguments$tau, "tau", above = 0),
    normalize = as_choice(arguments$normalize, "normalize", c("trace", "det", "first", "none")),
    family = as_family(arguments[["df"]] %||% Inf)
  )
  if (!is.null(model$tau) && identical(model$shrink, 0)) {
    abort("`tau` is the target of shrinkage, so it needs a `shrink` above 0.")
  }
  model
}

as_side_model <- function(side, structure, weights) {
  side <- with_structure(side, as_structure(structure, argument_of(side, "structure")))
  side$weights <- if (is.null(weights)) side$structure$weights else as_weights(weights, side)
  side
}

# For each side, the orders of its modes if it is a product.
product_orders <- function(model) {
  lapply(model[c("rows", "cols")], function(side) side$structure$step[["orders"]])
}

has_product <- function(model) any(lengths(product_orders(model)) > 0)

is_weighted <- function(model) !is.null(model$rows$weights) || !is.null(model$cols$weights)

is_shrunk <- function(model) model$ridge > 0 || !identical(model$shrink, 0)

has_estimator <- function(model, estimator) {
  model$rows$structure$estimator == estimator || model$cols$structure$estimator == estimator
}

is_regularised <- function(model) is_shrunk(model) || has_estimator(model, "penalised")

is_regression <- function(model) model$mean$kind == "regression"

# The advice that ends a message. A regression takes no regularisation.
way_out <- function(model, usual) {
  if (!is_regression(model)) {
    return(usual)
  }
  "Use fewer coefficients, or a structure with fewer parameters, such as \"ar1\"."
}

is_maximum_likelihood <- function(model) {
  estimators <- c(model$rows$structure$estimator, model$cols$structure$estimator)
  all(estimators == "likelihood") && !is_weighted(model) && !is_shrunk(model)
}

# What src/estimate/normalization.h reads.
normalisation_of <- function(model, measure = model$normalize) {
  list(measure = measure, first = if (measure == "first") first_direction(model$cols))
}

# The `size` of Sigma that standard errors hold fixed, and the whitened `gradient` of its log. For a
# fit that is not normalised, it is the determinant.
normalising_size <- function(Sigma, model) {
  measure <- if (model$normalize == "none") "det" else model$normalize
  native(cpp_normalising_size(Sigma, normalisation_of(model, measure), engine()))
}

# `labels` are the data's dimnames.
report_doubtful_order <- function(model, labels, is_table = FALSE) {
  for (axis in seq_len(min(2, length(labels)))) {
    doubt <- if (uses_lags(model[[axis]]$structure$given)) order_doubt(labels, axis, is_table)
    if (!is.null(doubt)) inform(doubt)
    for (mode in model[[axis]]$structure$modes) {
      own <- replace(list(NULL, NULL), axis, list(mode$labels))
      doubt <- if (uses_lags(mode$structure$given)) order_doubt(own, axis, is_table)
      if (!is.null(doubt)) inform(doubt)
    }
  }
}
