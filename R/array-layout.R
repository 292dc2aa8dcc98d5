# Where the responses of a regression lie in its sample. They form a matrix, with the lines of the
# model frame down and *blocks* across. Each block has coefficients of its own.
#
#   form          a line is         a block is
#   "long"        a cell            the one response
#   "responses"   a row or column   each response
#   "array"       an observation    each cell
#
# A response's position in the array is its line's `starts` plus its block's `offsets`.
new_layout <- function(form, dim, dimnames, starts, offsets, responses = NULL) {
  list(
    form = form, dim = dim, dimnames = dimnames, starts = starts, offsets = offsets,
    responses = responses
  )
}

array_layout <- function(dim, dimnames) {
  cells <- prod(dim[1:2])
  new_layout("array", dim, dimnames, 1 + cells * (seq_len(dim[3]) - 1), seq_len(cells) - 1)
}

# `axes` are those of table_axes(). The responses take the first side that has no key.
table_layout <- function(axes, responses) {
  unkeyed <- setdiff(c("row", "col"), names(axes))
  across <- variable_axes(responses, names(axes))[utils::head(unkeyed, 1)]
  all <- c(axes, across)[c("row", "col", "id")]
  dim <- vapply(all, function(axis) max(length(axis$labels), axis$index, 1), 0, USE.NAMES = FALSE)
  check_order(dim[1:2], "data")
  check_array_size(dim)
  place <- function(part) {
    cell_positions(lapply(c("row", "col", "id"), function(role) part[[role]]$index %||% 1), dim)
  }
  labels <- lapply(all, `[[`, "labels")
  names(labels) <- vapply(all, function(axis) axis$name %||% "", "")
  new_layout(
    if (length(responses) > 1) "responses" else "long", dim,
    with_order_marks(labels, list(all[[1]]$mark, all[[2]]$mark)),
    place(axes), place(across) - 1, responses
  )
}

positions_of <- function(layout) layout$starts + rep(layout$offsets, each = length(layout$starts))

to_array <- function(values, layout) {
  x <- array(NA_real_, layout$dim, layout$dimnames)
  x[positions_of(layout)] <- values
  x
}

from_array <- function(x, layout) matrix(x[positions_of(layout)], length(layout$starts))

# The values as users gave their response: a vector, a matrix or an array.
in_given_shape <- function(values, layout, lines) {
  switch(layout$form,
    long = stats::setNames(as.vector(values), lines),
    responses = matrix(
      values, ncol = length(layout$responses), dimnames = list(lines, layout$responses)
    ),
    array = to_array(values, layout)
  )
}

# The position of each block's coefficient for each of `count` columns of the model matrix. Those
# of an array run in the order of its cells, and those of several responses as lm() has them.
coefficient_grid <- function(layout, count) {
  blocks <- length(layout$offsets)
  matrix(seq_len(blocks * count), blocks, count, byrow = layout$form != "array")
}

coefficient_names <- function(layout, columns) {
  if (layout$form == "long") {
    return(columns)
  }
  if (layout$form == "responses") {
    return(paste(rep(layout$responses, each = length(columns)), columns, sep = ":"))
  }
  labels <- cell_labels(layout)
  rest <- paste(labels[[2]], rep(columns, each = layout$dim[2]), sep = ":")
  paste(labels[[1]], rep(rest, each = layout$dim[1]), sep = ":")
}

cell_labels <- function(layout) {
  lapply(1:2, function(k) kept_labels(new_side("rows", layout$dim[k], layout$dimnames[[k]])))
}

# The layout's dimnames, with other labels for the third axis.
with_third <- function(layout, labels) c((layout$dimnames %||% list(NULL, NULL))[1:2], list(labels))
