# A structure such as AR(1) takes neighbours to be one step apart. matrix_sample() cannot know that
# one will be fitted, so it marks each side whose order is in doubt, and the fit reports the mark.
#
# The marks are an attribute of names(dimnames(x)). Of all that an array holds, only that vector
# passes through `[` untouched, and the labels themselves still print and compare as plain text.
# A mark has the `cause` of the doubt, the `labels` that it is about, their `positions` on a scale
# where that is known, and the `key` columns, which are NULL if the labels came from column names.

new_mark <- function(cause, labels, key, positions = NULL) {
  list(cause = cause, labels = labels, key = key, positions = positions)
}

order_marks <- function(labels) attr(names(labels), "order_marks")

# `names<-` would strip the attribute.
with_order_marks <- function(labels, marks) {
  if (any(lengths(marks) > 0)) {
    attr(labels, "names") <- structure(names(labels), order_marks = unname(marks))
  }
  labels
}

# labels[axes] for a list of dimnames, with its marks. An axis past the end has no labels.
take_labels <- function(labels, axes) {
  taken <- labels[axes]
  if (anyNA(names(taken))) names(taken)[is.na(names(taken))] <- ""
  with_order_marks(taken, order_marks(labels)[axes[1:2]])
}

# NULL if the order of a key column's axis is beyond doubt.
key_mark <- function(key, axis, name) {
  labels <- axis$labels
  if (length(labels) < 3) {
    return(NULL)
  }
  if (is.factor(key)) {
    return(factor_mark(key, labels, name))
  }
  if (is.character(key)) {
    return(text_mark(labels, name))
  }
  numbers <- suppressWarnings(plain_numbers(key, name))[match(seq_along(labels), axis$index)]
  if (is_even(numbers)) {
    return(NULL)
  }
  # By the calendar, a month is one step, and so is a day on which the clocks change.
  if (inherits(key, c("Date", "POSIXt"))) numbers <- read_iso_dates(labels)$positions %||% numbers
  if (!is_even(numbers)) new_mark("uneven", labels, name, numbers)
}

factor_mark <- function(key, labels, name) {
  positions <- match(labels, level_labels(key))
  reading <- read_labels(labels)
  # Only a guess can be overruled by an ordered factor.
  if (is_misordered(reading$positions, labels) && !(reading$is_guess && is.ordered(key))) {
    new_mark("misordered", labels, name, reading$positions)
  } else if (any(diff(positions) > 1)) {
    new_mark("gap", labels, name, positions)
  } else if (is.ordered(key) && !is.null(alphabetical_mark(labels, name))) {
    new_mark("confirmed", labels, name)
  }
}

text_mark <- function(labels, name) {
  reading <- read_labels(labels)
  if (reading$is_guess) {
    # Most long tables have a key of plain names. Their arrays need no mark, as the labels show it.
    if (is.null(alphabetical_mark(labels, name)) && !is_alphabet(labels)) {
      new_mark("guess", labels, name)
    }
  } else if (!is_even(reading$positions)) {
    new_mark("uneven", labels, name, reading$positions)
  }
}

# The doubt that labels raise by themselves. matrix_sample() sorts plain names, and so do factor(),
# table() and tapply(), which also put "Week 10" before "Week 2". `name` is that of the axis.
alphabetical_mark <- function(labels, name) {
  if (length(labels) < 3 || anyNA(labels) || !is_alphabetical(as_utf8(labels))) {
    return(NULL)
  }
  positions <- read_labels(tidy_text(labels))$positions
  if (is.null(positions)) {
    if (are_key_names(labels, name)) new_mark("sorted", labels, name)
  } else if (is_misordered(positions, labels)) {
    new_mark("misordered", labels, name, positions)
  }
}

# Lags are the same backwards, and a season may run through the new year.
is_misordered <- function(positions, labels) {
  if (is.null(positions) || !is.unsorted(positions) || !is.unsorted(rev(positions))) {
    return(FALSE)
  }
  is_cycle <- is_even(cumsum(c(0, diff(positions) %% 12))) || all(diff(positions) %% 7 == 1)
  !is_cycle || is.null(read_calendar(fold_case(labels)))
}

# An axis with no name, or with the name given to `value` columns, was not sorted from a key.
are_key_names <- function(labels, name) {
  isTRUE(!name %in% c("", NA, value_axis_names)) &&
    !all(grepl("[0-9]", labels, useBytes = TRUE)) && !is_alphabet(labels)
}

value_axis_names <- c(row = "variable", col = "occasion")

is_alphabetical <- function(text) {
  !is.unsorted(text) || !is.unsorted(natural_order(text)) ||
    !is.unsorted(order(fold_case(text), method = "radix"))
}

# A run of letters counts as numbers would.
is_alphabet <- function(labels) isTRUE(all(diff(match(fold_case(labels), letters)) == 1))

is_even <- function(positions) is.na(first_odd_step(positions))

# Times such as 0.33, 0.67 and 1 are even but for rounding.
first_odd_step <- function(positions) {
  steps <- diff(positions)
  which(!is.finite(steps) | abs(steps - steps[1]) > 0.04 * abs(steps[1]))[1]
}
