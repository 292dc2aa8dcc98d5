# A regression's fit to its own lines. Each result has a row for each line and a column for each
# block.

lm_matrix <- function(fit) {
  stats::model.matrix(stats::delete.response(fit$terms), fit$frame, fit$contrasts)
}

lm_chunks <- function(fit) {
  width <- length(fit$coefficients) / length(fit$layout$offsets)
  chunked_matrix(stats::delete.response(fit$terms), fit$frame, fit$contrasts, width)
}

# The mean without the offset. Aliased coefficients count as zero.
linear_part <- function(fit, Z, coefficients = fit$coefficients) {
  coefficients[is.na(coefficients)] <- 0
  unname(times_transposed(
    Z, matrix(coefficients[coefficient_grid(fit$layout, ncol(Z))], ncol = ncol(Z))
  ))
}

line_offsets <- function(fit) stats::model.offset(fit$frame) %||% 0

line_fitted <- function(fit) linear_part(fit, lm_matrix(fit)) + line_offsets(fit)

line_residuals <- function(fit) from_array(lift_sample(fit$errors, fit$model), fit$layout)

line_values <- function(fit) line_fitted(fit) + line_residuals(fit)
