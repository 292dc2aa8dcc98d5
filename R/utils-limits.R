# Sizes past which a call is refused before it allocates. ?matstein lists them.

limits <- list(
  order = 10000, # rows, or columns
  cells = 2^32, # of an array that the package makes
  moment_cells = 5000, # of one observation, where its whole covariance is formed
  directions = 5e7, # a structure's parameters times its entries, where each derivative is formed
  missing_cells = 2000, # of one observation, where the observed information is formed
  factor = 4e8, # entries of the Cholesky factor of the mixed-model equations
  parameters = 5000, # where their whole covariance is formed
  design = 1.5e8 # numbers in a regression's model matrix, or in what its inference is made from
)

# Whether the derivatives of the covariance of `count` coefficients are within the limit.
can_differentiate <- function(count, size) count^2 * size <= limits$design

check_order <- function(order, arg) {
  if (max(order) > limits$order) {
    abort(
      "`", arg, "` has ", big_number(max(order)), " rows or columns, and the limit is ",
      big_number(limits$order), "."
    )
  }
}

check_array_size <- function(dim) {
  if (prod(dim) > limits$cells) {
    abort(
      "The result would be a ", shape_of(dim), " array, and the limit is ",
      big_number(limits$cells), " cells. Ask for it in smaller parts."
    )
  }
}

check_parameter_count <- function(count, owner) {
  if (count > limits$parameters) {
    abort(
      owner, " has ", big_number(count), " parameters, and the limit is ",
      big_number(limits$parameters), "."
    )
  }
}

check_moment_cells <- function(cells, owner, way_out = NULL) {
  if (cells > limits$moment_cells) {
    abort(
      owner, " would have ", big_number(cells), "^2 entries, and the limit is ",
      big_number(limits$moment_cells), "^2.", way_out
    )
  }
}
