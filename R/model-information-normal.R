# The observed information of the matrix normal, from src/estimate/information/.

#' @export
family_information.family_normal <- function(family, observed, estimate, chart, control) {
  axis <- function(axes) if (ncol(axes) == 1) axes
  layout <- list(
    rows = directions_of(chart$rows), cols = directions_of(chart$cols),
    has_mean = "M" %in% chart$component, down = axis(chart$down), across = axis(chart$across)
  )
  threads <- quiet_control(control)$threads
  total <- sum_over_data(
    observed, information_of_part, estimate, layout, observed$count, threads,
    add = add_information, numbers = length(chart$component)^2
  )
  list(matrix = total$matrix, slope = total[c("Psi", "Sigma")])
}

#' @export
has_room_for_information.family_normal <- function(family, observed, chart) {
  is_held <- function(tangent) goes_by_entry(tangent) || !is_too_dense(tangent)
  most_missing <- function() sum_over_data(observed, cpp_most_missing, add = max)
  is_few <- function(cells) cells <= limits$missing_cells
  is_held(chart$rows) && is_held(chart$cols) &&
    (is_few(length(observed$centre)) || is_few(most_missing()))
}

# NULL if every cell is missing.
information_of_part <- function(cases, estimate, layout, count, threads) {
  cases <- without_empty(cases)
  if (length(cases$offsets) > 0) {
    native(cpp_information(cases, estimate, layout, count, engine(threads)))
  }
}

add_information <- function(total, part) {
  if (is.null(total) || is.null(part)) {
    return(total %||% part)
  }
  cpp_increment(total$matrix, part$matrix)
  list(matrix = total$matrix, Psi = total$Psi + part$Psi, Sigma = total$Sigma + part$Sigma)
}

directions_of <- function(tangent, most_condition = 1e6) {
  if (goes_by_entry(tangent, most_condition)) {
    return(list(entries = tangent$entries, dense = NULL))
  }
  if (is_too_dense(tangent)) {
    abort("This structure is too large for the observed information. ", bootstrap_advice)
  }
  unit <- diag(tangent$size)
  list(entries = NULL, dense = matrix(apply(unit, 2, tangent$direction), ncol = tangent$size))
}

# Entries are far cheaper than dense directions. Unless the data are whitened first, their rounding
# error grows with the square of the factor's condition.
goes_by_entry <- function(tangent, most_condition = 1e6) {
  !is.null(tangent$entries) && tangent$condition < most_condition
}

is_too_dense <- function(tangent) tangent$size * length(tangent$root) > limits$directions
