# The columns that a formula uses, as its expressions see them in the fit's data and in new data.

# `data` with the columns `used` made clean. Those that lie in the workspace `env` join them.
clean_variables <- function(data, used, env = emptyenv(), count = NULL) {
  for (name in used) {
    outside <- if (!name %in% names(data)) get0(name, env)
    if (is.atomic(outside) && isTRUE(NROW(outside) == count)) data[[name]] <- outside
    if (name %in% names(data)) data[[name]] <- clean_variable(data[[name]], name)
  }
  data
}

# Text is tidied as keys are, and classed numbers are made plain. Labels stay, for as_factor().
clean_variable <- function(column, name) {
  if (is_labelled(column)) {
    column <- without_missing_codes(column, name)
    if (!is.character(column)) {
      return(with_double_codes(column))
    }
    attr(column, "labels") <- tidy_text(attr(column, "labels") %||% character())
    return(`attributes<-`(clean_text(as.vector(unclass(column))), attributes(column)))
  }
  if (is.factor(column) || is.character(column)) clean_text(column) else bare_variable(column, name)
}

# New data may hold a fraction, such as a mean, which vctrs cannot join to labelled integers.
with_double_codes <- function(column) {
  in_double <- function(x) if (is.integer(x)) `storage.mode<-`(x, "double") else x
  kept <- lapply(attributes(column), in_double)
  kept$class <- sub("^integer$", "double", kept$class)
  `attributes<-`(as.double(unclass(column)), kept)
}

is_labelled <- function(column) inherits(column, "haven_labelled")

# SPSS keeps a missing value as a code, which only is.na() knows.
without_missing_codes <- function(column, name) {
  if (!is_labelled(column)) {
    return(column)
  }
  load_class_methods(column, name_column(name))
  codes <- unclass(column)
  codes[is.na(column) & !is.na(codes)] <- NA
  structure(codes, class = class(column))
}

# As a model matrix needs it.
bare_variable <- function(column, name) {
  if (is_labelled(column)) {
    return(as.vector(unclass(without_missing_codes(column, name))))
  }
  is_classed <- any(oldClass(column) != "AsIs") && is.numeric(column) && is.null(dim(column))
  if (is_classed) plain_numbers(column, name_column(name)) else column
}

# Blank text is missing. A factor that is tidy already keeps its contrasts.
clean_text <- function(column) {
  if (is.factor(column)) {
    if (identical(level_labels(column), levels(column)) || anyNA(levels(column))) {
      return(column)
    }
    axis <- factor_axis(column, drop = FALSE)
    return(factor(axis$labels[axis$index], axis$labels, ordered = is.ordered(column)))
  }
  axis <- text_axis(replace(as.character(column), is.na(column), NA), guess = FALSE)
  axis$labels[axis$index]
}

# A column of new data, clean and in the form that it had in the fit, where it was `fitted`.
as_fitted_kind <- function(column, fitted, name) {
  if (is_labelled(fitted)) {
    return(clean_variable(with_fitted_codes(column, fitted, name), name))
  }
  column <- clean_variable(bare_variable(column, name), name)
  if (is.null(fitted)) {
    column
  } else if (length(dim(fitted)) > 1) {
    with_fitted_labels(column, fitted, name)
  } else if (is.logical(column) && all(is.na(column))) {
    fitted[rep(NA_integer_, length(column))]
  } else if (is.factor(fitted)) {
    # Unknown levels go first, so that evaluate_variable() notices any use of the codes.
    levels <- c(setdiff(as.character(column), c(NA, levels(fitted))), levels(fitted))
    factor(as.character(column), levels, exclude = NULL, ordered = is.ordered(fitted))
  } else if (is.factor(column)) {
    as.character(column)
  } else {
    in_fitted_time(column, fitted, name)
  }
}

# A value is known by its label if it has one, and otherwise by its code.
with_fitted_codes <- function(column, fitted, name) {
  codes <- as.vector(bare_variable(column, name))
  own <- attr(column, "labels")
  labels <- if (is.null(own)) as.character(codes) else names(own)[match(codes, own)]
  at <- match(labels, names(attr(fitted, "labels")))
  if (is.null(own)) at[codes %in% attr(fitted, "labels") | !is.character(codes)] <- NA
  codes[!is.na(at)] <- attr(fitted, "labels")[at[!is.na(at)]]
  typed <- suppressWarnings(as.vector(codes, mode(fitted)))
  check_known(codes[is.na(typed)], names(attr(fitted, "labels")), name)
  `attributes<-`(typed, attributes(unname(fitted)))
}

# The columns of a matrix are matched by their labels, and so are the rows and columns of an array.
with_fitted_labels <- function(column, fitted, name) {
  if (is.matrix(fitted)) column <- as.matrix(column)
  index <- rep(list(TRUE), length(dim(column)))
  for (axis in intersect(if (is.matrix(fitted)) 2 else 1:2, seq_along(index))) {
    known <- dimnames(fitted)[[axis]]
    given <- dimnames(column)[[axis]]
    if (min(length(known), length(given)) == 0 || identical(known, given)) next
    index[[axis]] <- match(known, given)
    if (any(is.na(index[[axis]]), duplicated(known))) {
      noun <- c("rows", "columns")[axis]
      abort("`", name, "` in `newdata` needs the ", noun, " ", enumerate(backtick(known)), ".")
    }
  }
  if (all(vapply(index, isTRUE, NA))) column else do.call(`[`, c(list(column), index, drop = FALSE))
}

# A model matrix holds bare numbers, whatever their unit of time.
in_fitted_time <- function(column, fitted, name) {
  kinds <- c("Date", "POSIXt", "difftime")
  if (any(inherits(column, kinds, which = TRUE) > 0 & inherits(fitted, kinds, which = TRUE) == 0)) {
    abort(
      "`", name, "` is of class ", class(column)[1], " in `newdata`, and was ", class(fitted)[1],
      " in the fit. Convert it."
    )
  }
  if (inherits(column, "POSIXct")) attr(column, "tzone") <- attr(fitted, "tzone")
  in_units_of(column, fitted)
}

check_known <- function(values, known, name) {
  unknown <- setdiff(values, c(NA, known))
  if (length(unknown) > 0) {
    abort(
      "`newdata` has ", enumerate(quoted(unknown), most = 5), " in `", name,
      "`, and the fit knows only the levels ", enumerate(quoted(known)), "."
    )
  }
}
