# What a regression's covariance reads of each line, beside its place in the layout. The *inputs*
# hold any of:
#   weights   a number for each line
#   group     an axis: its `labels`, and each line's `index`
#   times     each line's own time, and `time_kind` an empty column of their class
#   effects   for each random term, its model `matrix`, the axis of its `levels`, and its `reader`
#             The labels of a term with a relation are its names, and then `is_related` is TRUE
#   subjects  an axis, where an observation has several lines that no key tells apart
# `wanted` says which: it has the `group` and `times` that name columns, and the `random` terms.

# Of every line of `data`, with `is_usable` for those that lack nothing.
read_inputs <- function(wanted, data, frame) {
  for (arg in c("group", "times")) {
    columns <- wanted[[arg]]$columns
    if (!is.null(columns)) check_column_names(data, columns, arg, "the name of a column")
  }
  reads <- lapply(wanted$random, function(term) {
    read_formula(term$formula, data, grouping_extras(term), nrow(frame))
  })
  keys <- c(
    as.list(data)[c(wanted$group$columns, wanted$times$columns)],
    do.call(c, Map(function(read, term) grouping_keys(read$frame, term), reads, wanted$random))
  )
  is_complete <- c(
    lapply(keys, Negate(is_blank)), lapply(reads, function(read) has_covariates(read$frame))
  )
  list(reads = reads, is_usable = Reduce(`&`, is_complete, rep(TRUE, nrow(frame))))
}

grouping_extras <- function(term) {
  stats::setNames(term$groupings, paste("grouping", seq_along(term$groupings)))
}

grouping_keys <- function(frame, term) {
  keys <- as.list(frame)[sprintf("(%s)", names(grouping_extras(term)))]
  stats::setNames(keys, make.unique(vapply(term$groupings, deparse1, "")))
}

# The levels that some `lines` of the `keys` hold, alone or in combination.
axis_of_lines <- function(keys, lines = TRUE) {
  keys <- lapply(keys, `[`, lines)
  columns_axis(keys, names(keys), TRUE, NULL, TRUE)[c("labels", "index", "name")]
}

# The inputs of the lines that are fitted.
learn_inputs <- function(wanted, read, data, frame, lines) {
  effects <- Map(function(term, read) {
    levels <- related_axis(axis_of_lines(grouping_keys(read$frame, term), lines), term)
    read$frame[sprintf("(%s)", names(grouping_extras(term)))] <- NULL
    learned <- learn_formula(read, lines)
    if (ncol(learned$matrix) == 0) abort("The random term `", term$written, "` has no effects.")
    Z <- `rownames<-`(matrix_rows(learned$matrix), NULL)
    list(matrix = Z, levels = levels, reader = learned$reader)
  }, wanted$random, read$reads)
  list(
    weights = frame[["(weights)"]][lines], effects = effects,
    is_related = any(is_related(wanted$random)),
    group = if (!is.null(wanted$group)) axis_of_lines(as.list(data)[wanted$group$columns], lines),
    times = if (!is.null(wanted$times)) {
      as_own_times(data[[wanted$times$columns]], wanted$times)[lines]
    },
    time_kind = if (!is.null(wanted$times)) data[[wanted$times$columns]][0]
  )
}

is_related <- function(terms) !vapply(terms, function(term) is.null(term$relation), NA)

# The levels as rows of the term's relation, if it has one.
related_axis <- function(axis, term) {
  if (is.null(term$relation)) {
    return(axis)
  }
  known <- rownames(term$relation)
  absent <- setdiff(as_utf8(axis$labels), known)
  if (length(absent) > 0) {
    abort(
      "`relation` lacks ", count_of(length(absent), "level"), " of `", term$grouping, "`: ",
      enumerate(quoted(absent), most = 5), ". Its names are ", enumerate(quoted(known), most = 3),
      ". Add the levels to it, or leave out their data."
    )
  }
  matched_axis(axis, known)
}

# Dates count in days.
as_own_times <- function(column, times) {
  owner <- name_column(times$columns)
  if (inherits(column, "POSIXt")) column <- as.double(as.POSIXct(column)) / 86400
  if (!holds_numbers(column) && !inherits(column, "Date")) {
    abort(
      owner, " gives the times, so it must hold numbers or dates. It is of class ",
      class(column)[1], "."
    )
  }
  numbers <- plain_numbers(column, owner)
  if (any(is.infinite(numbers))) refuse_infinite(numbers, times$columns, seq_along(numbers))
  numbers
}

# Without rows or columns, random terms make the subjects: `id` if it repeats, or else a grouping
# that holds all the others. Its `term` says which.
find_subjects <- function(inputs, id, lines) {
  levels <- lapply(inputs$effects, `[[`, "levels")
  if (length(levels) == 0) {
    return(NULL)
  }
  if (length(id) > 0) {
    axis <- axis_of_lines(id, lines)
    return(if (anyDuplicated(axis$index) > 0) axis)
  }
  holds <- function(outer, inner) all(outer$index == outer$index[match(inner$index, inner$index)])
  term <- Position(function(outer) all(vapply(levels, holds, NA, outer = outer)), levels)
  if (!is.na(term) && length(levels[[term]]$labels) > 1 && !inputs$is_related) {
    c(levels[[term]], term = term)
  }
}

# The keys that place a line in the layout as they stand.
placing_keys <- function(keys, wanted, inputs) {
  times <- wanted$times
  if (!is.null(inputs$subjects)) keys$id <- NULL
  if (has_time_key(keys, times)) keys[[times$role]] <- NULL
  Filter(Negate(is.null), keys)
}

# Variances for each visit need the visits themselves.
has_time_key <- function(keys, times) {
  !is.null(times) && !times$is_heterogeneous && identical(keys[[times$role]], times$columns)
}

with_own_times <- function(axes, keys, times, values) {
  if (has_time_key(keys, times)) {
    if (is.null(keys$id)) axes$id <- NULL
    axes[[times$role]] <- time_axis(values, axes$id$index, times$columns)
  }
  axes
}

# Where subjects have times of their own, a line's place is the rank of its time in its subject.
time_axis <- function(times, id, name) {
  id <- id %||% rep(1L, length(times))
  sorted <- order(id, times)
  is_first <- c(TRUE, diff(id[sorted]) != 0)
  count <- cumsum(is_first | c(TRUE, diff(times[sorted]) != 0))
  ranks <- replace(id, sorted, count - count[is_first][cumsum(is_first)] + 1L)
  if (length(unique(times)) <= 2 * max(ranks)) {
    return(c(number_axis(times, name), name = name))
  }
  list(labels = as.character(seq_len(max(ranks))), index = ranks, name = name)
}

# The inputs of new lines. Levels that the fit lacks are numbered after its own. Without `by_id`,
# each line has levels of its own.
new_inputs <- function(fit, data, by_id) {
  wanted <- fit$covariance
  own <- fit$inputs
  check_has_columns(
    data, c(wanted$group$columns, if (by_id) wanted$times$columns), "for the covariance"
  )
  inputs <- list(
    weights = new_line_weights(fit$reader, data), is_related = own$is_related,
    effects = Map(new_effects, wanted$random, own$effects, MoreArgs = list(data, by_id))
  )
  if (!is.null(own$group)) {
    inputs$group <- matched_axis(axis_of_lines(data[wanted$group$columns]), own$group$labels)
    check_known(inputs$group$labels, own$group$labels, own$group$name)
  }
  if (by_id && !is.null(own$subjects)) {
    inputs$subjects <- if (is.null(own$subjects$term)) {
      check_has_columns(data, fit$keys$id, "to say where each line belongs")
      matched_axis(axis_of_lines(data[fit$keys$id]), own$subjects$labels)
    } else {
      inputs$effects[[own$subjects$term]]$levels
    }
  }
  if (!is.null(own$times)) {
    inputs$times <- if (by_id) new_times(data, wanted$times, own$time_kind) else numeric(nrow(data))
  }
  inputs
}

check_has_columns <- function(data, columns, purpose) {
  absent <- setdiff(columns, names(data))
  if (length(absent) > 0) {
    abort(
      "`newdata` needs ", enumerate(backtick(absent)), " ", purpose, ".",
      explain_absent(data, absent[1])
    )
  }
}

new_times <- function(data, times, kind) {
  column <- in_fitted_time(data[[times$columns]], kind, times$columns)
  numbers <- as_own_times(column, times)
  check_key(numbers, times$columns, NULL)
  numbers
}

# 1 where `data` lacks them, as predict.lm() has it.
new_line_weights <- function(reader, data) {
  needs <- reader$variables[["(weights)"]]$needs
  if (length(needs) == 0 || !all(needs %in% names(data))) {
    return(rep(1, nrow(data)))
  }
  weights <- new_variables(reader, data, "(weights)")[[1]]
  replace(weights, !has_weight(weights, row.names(data)), NA)
}

new_effects <- function(term, own, data, by_id) {
  # A relative's variance depends on who it is.
  by_id <- by_id || !is.null(term$relation)
  read <- apply_formula(own$reader, data, if (by_id) names(grouping_extras(term)))
  known <- own$levels$labels
  levels <- if (by_id) {
    matched_axis(related_axis(axis_of_lines(grouping_keys(read$frame, term)), term), known)
  } else {
    list(index = length(known) + seq_len(nrow(data)))
  }
  list(matrix = read$matrix, levels = levels)
}

matched_axis <- function(axis, known) {
  labels <- union(as_utf8(known), as_utf8(axis$labels))
  replace(axis, c("labels", "index"), list(labels, match(as_utf8(axis$labels), labels)[axis$index]))
}
