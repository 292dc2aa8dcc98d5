#' Arrange data as a sample of matrices
#'
#' Turns a data frame, a list of matrices, or an array with its observations on any axis, into the
#' labelled \eqn{\nu \times d \times n}{nu x d x n} array that the package works on.
#'
#' @section Layouts of a data frame:
#' A *line* is a row of the data frame, as opposed to a row of the matrices. A *key* is a column
#' that says where a line belongs.
#'
#' | A line for each | Give | The `value` columns are |
#' | --- | --- | --- |
#' | cell | `id`, `row`, `col` | one column of numbers |
#' | column of an observation | `id`, `col` | the rows |
#' | row of an observation | `id`, `row` | the columns |
#' | observation | `sep`, and `id` if there is one | the cells: `sbp_v1` is row `sbp`, column `v1` |
#'
#' Empty lines are skipped. A cell given twice, a missing key and a value that is not a number are
#' errors. So is a `row` or `col` whose values mostly occur in one observation only, such as the
#' exact times of visits: give visit numbers instead, or insist with `drop = FALSE`. A last line
#' such as `Total` gets a warning.
#'
#' Spaces around a key, no-break spaces and the Unicode form of an accent make no difference. Keys
#' that differ only in case, spacing, punctuation or character width stay apart, with a warning.
#'
#' Keys and values may be durations, 64-bit integers, labelled columns or columns with units. Each
#' is read by its own `as.double()`, and is missing wherever `is.na()` says so, as for the missing
#' codes of SPSS. A labelled key goes by its codes: make it a factor to use its labels. Values keep
#' their units, but a list of matrices, and each row split by `sep`, takes the units of its first.
#'
#' @section Order of rows and columns:
#' | Key | Order |
#' | --- | --- |
#' | A factor | Its levels |
#' | Numbers, dates and times, also as text such as `2024-03-01` | By value |
#' | Text that differs in one number: `Day -7`, `Day 0.5` | By that number |
#' | English months, weekdays, other dates, Roman numerals, `Baseline`, `Week 2` | Guessed |
#' | Other text | Alphabetical in every locale, `c1d2` before `c1d10` |
#' | Several columns | The first changes fastest. Labels are joined by `:` |
#' | Names split by `sep` | By their number if they differ in one, otherwise as in `value` |
#'
#' Some [structures], such as AR(1), take neighbouring rows or columns to be one step apart. A fit
#' of one gives a message if the order was guessed, is only alphabetical or combines several keys,
#' if a factor's levels contradict their labels, if a dropped level closed a gap, or if numbers or
#' dates are unevenly spaced. To set the order, and end the message, make the key a factor. If its
#' levels are rightly in alphabetical order, which [factor()] also gives by default, or rightly
#' differ from a guessed order, say so with [ordered()].
#'
#' Where the labels do not show the doubt, the array keeps a note of it in an attribute of
#' `names(dimnames(x))`. The note passes through arithmetic and `x[, , subset]`, but not through
#' [aperm()] or a split into single matrices.
#'
#' @param data (data frame, numeric array or list of matrices) The data.
#' @param id,row,col (character vector) The keys that say which observation, row and column a line
#'   belongs to. Each may be several columns. Observations are sorted by the first, then the second.
#' @param value (character vector) The numeric columns of a data frame that hold the values.
#' @param along (count or string) The axis of an array that runs over the observations, by number
#'   or by name. The first of the other axes gives the rows. The rest are folded into the columns,
#'   the earliest changing fastest. An array of more than three axes needs `along`.
#' @param drop (flag) Whether to leave out the levels of a factor, and the combinations of several
#'   `row` or `col` keys, that no line uses. With `FALSE` they are filled with `NA`, so that a visit
#'   that nobody made keeps its place among the lags. It adds nothing to a key of numbers or text.
#' @param sep (string) The text between the row and the column in each name in `value`, for a data
#'   frame with a line for each observation. `""` splits before a final number, as in `sbp1`.
#' @return A \eqn{\nu \times d \times n}{nu x d x n} double array, with `NA` in missing cells.
#' @seealso [flipflop()] to fit the sample, [structures] for the covariances that depend on order,
#'   and [matrix_shards()] for data that do not fit in memory.
#' @examples
#' # A line for each visit.
#' visits <- data.frame(
#'   patient = c("ann", "ann", "bob"), visit = c(1, 3, 1),
#'   bili = c(1.1, 0.8, 3.4), albumin = c(4.1, 3.9, 3.5)
#' )
#' matrix_sample(visits, id = "patient", col = "visit", value = c("bili", "albumin"))
#'
#' # Nobody came to visit 2, which keeps its place.
#' visits$visit <- factor(visits$visit, levels = 1:3)
#' matrix_sample(visits, id = "patient", col = "visit", value = "bili", drop = FALSE)
#'
#' # A line for each cell, with two keys for the observations.
#' cells <- as.data.frame(Titanic)
#' dimnames(matrix_sample(cells, c("Class", "Age"), row = "Sex", col = "Survived", value = "Freq"))
#'
#' # A line for each observation.
#' matrix_sample(iris[1:2, ], value = names(iris)[1:4], sep = ".")
#'
#' # Arrays with the observations first.
#' dim(matrix_sample(iris3, along = 1))
#' colnames(matrix_sample(Titanic, along = "Class"))
#' @export
matrix_sample <- function(data, id = NULL, row = NULL, col = NULL, value = NULL, along = 3,
                          drop = TRUE, sep = NULL) {
  if (missing(data)) refuse_absent("data")
  drop <- as_flag(drop, "drop")
  keys <- list(row = row, col = col, id = id)
  if (is.data.frame(data)) {
    if (!missing(along)) abort("`along` is for an array. For a data frame, give `id` instead.")
    check_layout(keys, value, sep)
    check_columns(data, keys, value)
    return(sample_from_frame(data, keys, value, drop, sep))
  }
  given <- names(Filter(Negate(is.null), c(keys, list(value = value, sep = sep))))
  if (length(given) > 0) {
    abort(
      "`", given[1], if (given[1] == "sep") "` splits the names" else "` names a column",
      " of a data frame, but `data` is ", describe_value(data), ". For a table, use ",
      "`as.data.frame()` first. For an array, say with `along` which axis holds the observations."
    )
  }
  if (is.null(along)) refuse_argument("along", "the number or name of an axis", along)
  sample_from_array(data, if (!missing(along)) along)
}

check_layout <- function(keys, value, sep) {
  sides <- sum(!is.null(keys$row), !is.null(keys$col))
  by_name <- "If each line is an observation, with columns such as `sbp_v1`, give `sep = \"_\"`."
  if (is.null(keys$id) && is.null(sep)) {
    abort("`id` is needed: the column that tells the observations apart. ", by_name)
  }
  if (is.null(value)) abort("`value` is needed: the column or columns that hold the numbers.")
  if (sides == 0 && is.null(sep)) {
    abort("Give `row` and `col` for a long data frame, or one of them for a wide one. ", by_name)
  }
  if (sides > 0 && !is.null(sep)) {
    abort("`sep` takes the rows and columns from the names in `value`. Leave out `row` and `col`.")
  }
  if (sides == 2 && length(value) > 1) {
    abort("With `row` and `col`, `value` must be one column. For several rows, leave out `row`.")
  }
}

# An axis is indexed either by the lines, from their keys, or by the `value` columns.
sample_from_frame <- function(data, keys, value, drop, sep) {
  used <- c(value, unlist(keys))
  # Without an id, a line that holds anything at all is a subject whose values are missing.
  skip <- empty_lines(data, if (is.null(keys$id)) seq_along(data) else used)
  by_line <- if (is.null(keys$id)) {
    list(id = line_axis(data, skip))
  } else {
    table_axes(data, keys, drop, skip)
  }
  by_value <- if (is.null(sep)) variable_axes(value, names(by_line)) else name_axes(value, sep)
  axes <- c(by_line, by_value)[c("row", "col", "id")]
  shape <- vapply(axes, function(axis) max(length(axis$labels), axis$index), 0, USE.NAMES = FALSE)
  check_order(shape[1:2], "data")
  check_array_size(shape)

  place <- function(part) {
    cell_positions(lapply(names(axes), function(role) part[[role]]$index %||% 1), shape)
  }
  positions <- place(by_line)
  offsets <- place(by_value) - 1
  # A repeated header shows among the values, and would be misreported as a duplicate.
  numbers <- value_columns(data, value, if (!is.null(sep)) axes$row$index, skip)
  check_no_repeats(positions, by_line, data, used, skip)
  warn_of_totals(data, keys$id %||% seq_along(data), skip)

  labels <- stats::setNames(lapply(axes, `[[`, "labels"), vapply(axes, `[[`, "", "name"))
  x <- array(NA_real_, shape, with_order_marks(labels, list(axes$row$mark, axes$col$mark)))
  for (k in seq_along(value)) x[positions + offsets[k]] <- numbers[[k]]
  x
}

# The side that has no key, if there is one.
variable_axes <- function(value, keyed) {
  axis <- list(name = value_axis_names[["row"]], labels = value, index = seq_along(value))
  list(row = axis, col = axis)[setdiff(c("row", "col"), keyed)]
}

# Columns of the same `variable` are put in the units of its first.
value_columns <- function(data, value, variable, skip) {
  first <- if (is.null(variable)) value else value[match(variable, variable)]
  lapply(seq_along(value), function(k) {
    column <- data[[value[k]]]
    as_value_column(in_units_of(column, data[[first[k]]]) %||% column, value[k], skip)
  })
}
