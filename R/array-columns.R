# The columns of a data frame: their names, their empty lines and their numbers.

check_columns <- function(data, keys, value) {
  keys <- Filter(Negate(is.null), keys)
  for (arg in names(keys)) {
    check_column_names(data, keys[[arg]], arg, "the name of one column, or the names of several")
  }
  check_column_names(data, value, "value", "the names of columns")
  used <- c(unlist(keys), value)
  if (anyDuplicated(used) > 0) {
    abort("Column `", used[anyDuplicated(used)], "` is named twice. Give each column one part.")
  }
}

check_column_names <- function(data, columns, arg, wanted) {
  if (!is.character(columns) || length(columns) == 0 || anyNA(columns)) {
    refuse_argument(arg, wanted, columns)
  }
  for (name in columns) check_column(data, name, arg)
}

check_column <- function(data, name, arg) {
  count <- sum(names(data) %in% name)
  if (count != 1) {
    abort(
      "`", arg, "` names `", name, "`, but `data` has ", if (count == 0) "no" else "more than one",
      " such column. Its columns are ", enumerate(backtick(as_utf8(names(data)))), ".",
      if (count == 0) explain_absent(data, name)
    )
  }
  column <- data[[name]]
  if ((is.list(column) && !inherits(column, "POSIXlt")) || length(column) != nrow(data)) {
    abort(name_column(name), " must hold one plain value a line, not a list or a matrix.")
  }
  load_class_methods(column, name_column(name))
}

# The usual ways in which a file is read wrongly.
explain_absent <- function(data, name) {
  # read.csv() turns a byte-order mark, like a space, into dots and may put an X before them.
  bare <- function(text) gsub("^(x|\u00ef)[.]+|[._ ]", "", fold_case(tidy_text(text)), perl = TRUE)
  top <- unlist(lapply(Filter(is.atomic, data), function(x) as.character(utils::head(x, 10))))
  alike <- names(data)[are_near(bare(as.character(names(data))), bare(name))]
  if (length(alike) > 0) {
    paste0(" Did you mean ", enumerate(backtick(alike), "or", most = 3), "?")
  } else if (any(bare(as.character(top)) %in% bare(name))) {
    " The header seems to be among the lines: read the file with `skip` or `header = TRUE`."
  } else if (length(data) == 1 && is.data.frame(data)) {
    explain_one_column(top)
  }
}

# The nearest of `texts`, if they are within a slip or two of typing. A swap counts as one.
are_near <- function(texts, name) {
  distances <- utils::adist(texts, name)[, 1]
  sorted <- function(text) vapply(strsplit(text, ""), function(x) toString(sort(x)), "")
  distances[which(distances == 2 & sorted(texts) == sorted(name))] <- 1
  distances %in% min(distances, (nchar(name) > 2) + (nchar(name) > 6), na.rm = TRUE)
}

explain_one_column <- function(top) {
  marks <- c(semicolons = ";", tabs = "\t", bars = "|", commas = ",", spaces = " ")
  mark <- Filter(function(mark) all(grepl(mark, top, fixed = TRUE, useBytes = TRUE)), marks)[1]
  if (is.na(mark)) {
    return(" If the file has semicolons or tabs between its fields, read it with that `sep`.")
  }
  paste0(
    " The table has one column, with ", names(mark), " in it: read the file with the separator ",
    "`sep = ", quoted(mark), "`."
  )
}

# The numbers of the lines that hold nothing in `columns`, as spreadsheets leave them.
empty_lines <- function(data, columns) {
  is_empty <- rep(TRUE, nrow(data))
  for (name in columns) {
    column <- data[[name]]
    if (NCOL(column) == 1) is_empty <- is_empty & is_blank(column)
    if (!any(is_empty)) break
  }
  if (all(is_empty)) {
    abort("`data` is an empty sample: it has no lines", if (nrow(data) > 0) " but empty ones", ".")
  }
  which(is_empty)
}

# A spreadsheet's line of totals has the form of one more subject.
warn_of_totals <- function(data, columns, skip) {
  last <- max(replace(seq_len(nrow(data)), skip, 0L))
  for (name in columns) {
    column <- data[[name]]
    text <- if (is.character(column) || is.factor(column)) as.character(column[last]) else ""
    is_total <- grepl("^((grand )?totals?|sum|mean|average):?$", fold_case(tidy_text(text)))
    if (is_total && sum(column %in% text) == 1) {
      return(warn(
        "Line ", big_number(last), " of `data` holds ", quoted(text), ", and is taken as an ",
        "observation. If it sums up the other lines, remove it."
      ))
    }
  }
}

as_value_column <- function(column, name, skip = NULL) {
  numbers <- if (holds_numbers(column)) {
    plain_numbers(column, name_column(name))
  } else if (all(is_blank(column))) {
    rep(NA_real_, length(column))
  } else {
    refuse_values(column, name)
  }
  if (length(skip) > 0) numbers[-skip] else numbers
}

refuse_values <- function(column, name) {
  text <- replace(as_utf8(as.character(column)), is_blank(column), NA)
  line <- first_non_number(text)
  abort(
    name_column(name), " must be numeric, but it is of class ", class(column)[1], " and holds ",
    quoted(text[line]), " in line ", big_number(line), ". ", value_advice(column, text[line], name)
  )
}

value_advice <- function(column, text, name) {
  if (!is.character(column) && !is.factor(column)) {
    "Convert it to numbers, with NA for what is missing."
  } else if (!is.na(suppressWarnings(as.numeric(text)))) {
    "All its entries are numbers kept as text: convert it with `as.numeric(as.character())`."
  } else if (identical(make.names(tidy_text(text)), name)) {
    "That line repeats the header: remove it, and convert the column to numbers."
  } else if (grepl("^\\s*[-+]?[0-9.]*,[0-9,.]+\\s*$", text)) {
    "If the comma is a decimal mark, read the file with `dec = \",\"`. Otherwise remove it."
  } else {
    "Convert it to numbers. If that text means a missing value, list it in `na.strings` on reading."
  }
}
