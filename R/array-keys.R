# A key column of a data frame as an array's axis: its ordered `labels`, and each line's `index`.

# `skip` holds the numbers of the empty lines, whose index is NA. `guess` is for label_order().
key_axis <- function(key, name, drop, skip = NULL, guess = TRUE) {
  if (is.raw(key) || is.complex(key)) {
    refuse_argument(name, "a column of text, numbers, dates or a factor", key)
  }
  if (inherits(key, "POSIXlt")) key <- as.POSIXct(key)
  if (is.matrix(key)) dim(key) <- NULL
  load_class_methods(key, name_column(name))
  is_text <- is.factor(key) || is.character(key)
  axis <- if (is.factor(key)) {
    factor_axis(key, drop)
  } else if (is_text) {
    text_axis(replace(as.character(key), is.na(key), NA), guess)
  } else {
    number_axis(key, name)
  }
  check_key(axis$index, name, skip)
  if (is_text) warn_of_spellings(axis, name)
  axis
}

name_column <- function(name) paste0("Column `", name, "` of `data`")

factor_axis <- function(key, drop) {
  labels <- level_labels(key)
  index <- match(as_utf8(tidy_text(levels(key))), as_utf8(labels))[as.integer(key)]
  index[is.na(key)] <- NA
  is_kept <- !drop | tabulate(index, length(labels)) > 0
  list(labels = labels[is_kept], index = cumsum(is_kept)[index])
}

# A level with a stray space sorts anywhere, so its tidy twin decides the place of both.
level_labels <- function(key) {
  tidy <- tidy_text(levels(key))
  given <- as_utf8(levels(key))
  is_stray <- as_utf8(tidy) != given & as_utf8(tidy) %in% given
  tidy <- tidy[!is.na(tidy) & nzchar(tidy) & !is_stray]
  tidy[!duplicated(as_utf8(tidy))]
}

text_axis <- function(text, guess) {
  spellings <- unique(text)
  tidy <- tidy_text(spellings)
  comparable <- as_utf8(tidy)
  kept <- which(!duplicated(comparable) & !is.na(tidy) & nzchar(tidy))
  if (length(kept) > 1) kept <- kept[label_order(tidy[kept], guess)]
  list(labels = tidy[kept], index = match(comparable, comparable[kept])[match(text, spellings)])
}

number_axis <- function(key, name) {
  numbers <- suppressWarnings(plain_numbers(key, name_column(name)))
  if (is.object(key) && any(is.finite(numbers) & abs(numbers) >= 2^53)) {
    return(long_integer_axis(replace(as.character(key), is.na(key), NA)))
  }
  first <- which(!duplicated(numbers) & !is.na(numbers))
  first <- first[order(numbers[first])]
  index <- match(numbers, numbers[first])
  labels <- class_labels(key, first)
  if (!is.null(labels)) {
    return(list(labels = make.unique(labels, " #"), index = index))
  }
  # Numbers that differ only by rounding, such as 0.1 + 0.2 and 0.3, share a label and a place.
  labels <- number_labels(numbers[first])
  list(labels = unique(labels), index = match(labels, unique(labels))[index])
}

# Doubles cannot tell such integers apart, but their digits can.
long_integer_axis <- function(digits) {
  labels <- unique(digits[!is.na(digits)])
  rank <- order(natural_order(labels))
  labels <- labels[order(ifelse(startsWith(labels, "-"), -rank, rank))]
  list(labels = labels, index = match(digits, labels))
}

# NULL where the class has no way of its own to write its values.
class_labels <- function(key, first) {
  if (inherits(key, "POSIXct")) {
    time_labels(key[first])
  } else if (is.logical(key) || inherits(key, "Date")) {
    as.character(key[first])
  } else if (is.object(key)) {
    labels <- as.character(key)[first]
    if (!identical(labels, as.character(unclass(key)[first]))) labels
  }
}

# Distinct times can print alike: within a second, or when the clocks go back.
time_labels <- function(times) {
  if (all(as.double(times) %% 1 == 0, na.rm = TRUE)) {
    labels <- format(times)
  } else {
    # format() cuts the digits off, so half of the last one rounds them.
    labels <- sub("([.][0-9]*[1-9])0*$|[.]0*$", "\\1", format(times + 5e-7, "%Y-%m-%d %H:%M:%OS6"))
  }
  if (anyDuplicated(labels) > 0) paste(labels, format(times, "%z")) else labels
}

# Long identifiers keep every digit, and never turn into 1e+05.
number_labels <- function(values) {
  values[values == 0] <- 0 # or -0 would print with its sign
  sprintf(c("%.15g", "%.0f")[1 + (values == round(values))], values)
}

check_key <- function(index, name, skip) {
  absent <- setdiff(which(is.na(index)), skip)
  if (length(absent) > 0) {
    abort(
      name_column(name), " is NA or blank in ", name_items("line", absent, NULL, most = 5),
      ". A value needs every key to find its place: fill them in, or remove those lines."
    )
  }
}

# Such keys stay apart, since case can matter: "mM" is not "mm".
warn_of_spellings <- function(axis, name, noun = "keys") {
  used <- which(tabulate(axis$index, length(axis$labels)) > 0)
  labels <- axis$labels[used]
  folded <- without_punctuation(fold_case(labels))
  second <- which(duplicated(folded))
  if (length(second) == 0) {
    return(invisible())
  }
  lines <- match(used, axis$index)
  spell <- function(k) paste0(quoted(labels[k]), " (line ", big_number(lines[k]), ")")
  shown <- utils::head(second, 3)
  pairs <- paste(spell(match(folded[shown], folded)), "and", spell(shown))
  warn(
    name_column(name), " has ", noun, " that differ only in case, spacing, punctuation or the ",
    "form of a character: ",
    paste(c(pairs, if (length(second) > 3) paste(length(second) - 3, "more")), collapse = "; "),
    ". They are kept apart. If they mean the same, spell them alike."
  )
}
