# From a study and its model matrix to the fields of a regression.

# An opened fit, with the `model` of its rows and columns.
as_lm <- function(x, arg = "object") {
  fit <- read_lm(x, arg)
  fit$model <- model_of(fit$specification)
  fit$model$mean <- regression_mean(fit$design, fit$model)
  with_theta(fit)
}

factor_roots <- function(fit) {
  lapply(fit$working[c("Psi", "Sigma")], function(factor) cpp_factorize(factor, engine()))
}

# `arguments` are those of as_model(), with `covariance`, `method`, `inference` and `control`.
fit_study <- function(study, Z, arguments) {
  control <- unclass(arguments$control)
  x <- study$x
  if (study$layout$form == "array") Z <- matrix_rows(Z)
  sides <- as_sides(x)
  model <- as_model(arguments, sides)
  if (anyNA(x)) {
    narrower <- without_unobserved(sides, rowSums(!is.na(x), dims = 2), product_orders(model))
    if (!identical(narrower, sides)) model <- as_model(arguments, narrower)
  }
  check_lm_model(model, arguments$method, arguments$inference, dim(x)[3])
  report_doubtful_order(model, dimnames(x), is_table = study$layout$form != "array")
  fit <- c(
    arguments[c("method", "inference", "covariance")], study[c("layout", "inputs")],
    list(model = model, control = control, is_restricted = arguments$method == "REML")
  )
  # The rank takes long to find, and one factor with many levels is what usually makes it large.
  fit$least_rank <- min(ncol(Z), max(lengths(study$reader$xlevels) - 1, 1))
  # One row or column leaves nothing to separate.
  if (min(dim(x)[1:2]) == 1) fit$covariance$separable <- TRUE
  is_whole <- study$layout$form == "array" && is_matrix_normal(fit) &&
    suits_least_squares(fit, reduce_sample(x, model), Z)
  describe_lm((if (is_whole) fit_balanced else fit_sparse)(fit, x, Z), colnames(Z), arguments)
}

describe_lm <- function(fit, columns, arguments) {
  layout <- fit$layout
  if (sum(lengths(fit$unknown)) > 0) warn_of_unknowns(fit$unknown, fit$observed, fit$model)
  coefficients <- rep(NA_real_, length(fit$design$is_estimable))
  coefficients[fit$design$is_estimable] <- fit$coefficients
  fit$description$n_parameters <- fit$description$n_parameters + fit$design$size
  cells <- length(fit$errors) - fit$description$n_missing
  c(
    list(
      coefficients = stats::setNames(coefficients, coefficient_names(layout, columns)),
      B_hat = if (layout$form == "array") {
        array(coefficients, c(layout$dim[1:2], length(columns)), with_third(layout, columns))
      },
      rank = fit$design$size, df.residual = cells - fit$design$size, n_cells = cells
    ),
    fit$description, fit[c("method", "inference", "design", "errors", "covariance")],
    list(
      uncertainty = fit$uncertainty, unknown = fit$unknown, control = arguments$control,
      specification = specification_of(arguments, fit$model, Inf),
      engine = describe_engine(fit$result$source %||% "blocks", fit$control$threads),
      format_version = lm_format
    )
  )
}
