# A regression's table with a row for every subject at every visit, and its responses filled in.

# The key that gives the visits, and any other, whose levels are endpoints.
visit_role <- function(fit) if (is.null(fit$keys$col)) "row" else "col"

endpoint_key <- function(fit) if (visit_role(fit) == "col") fit$keys$row

visit_labels <- function(fit) fit$layout$dimnames[[match(visit_role(fit), c("row", "col"))]]

# The rows of the table that `subset` chose, with the columns that lay in the workspace.
chosen_table <- function(fit) {
  if (is.null(fit$table)) {
    abort("This fit was saved without its data. Fit it again, as `update(fit)` does.")
  }
  table <- as.data.frame(fit$table)
  outside <- setdiff(names(fit$reader$columns), names(table))
  table[outside] <- fit$reader$columns[outside]
  table[row.names(table) %in% c(row.names(fit$frame), names(fit$na.action)), , drop = FALSE]
}

# The `table`, sorted by subject and then by visit, and the labels of its `subjects`. One subject's
# rows have a `visit` and an `endpoint` each, and `fitted` is the row of each line of the fit.
read_schedule <- function(fit) {
  check_has_schedule(fit)
  table <- chosen_table(fit)
  table <- table[!Reduce(`|`, lapply(table[unlist(fit$keys)], is_blank)), , drop = FALSE]
  subjects <- axis_of_lines(table[fit$keys$id])
  count <- length(subjects$labels)
  visit <- match_key(table[fit$keys[[visit_role(fit)]]], visit_labels(fit), "data")
  endpoint <- rep(1L, nrow(table))
  if (!is.null(endpoint_key(fit))) {
    endpoint <- match_key(table[endpoint_key(fit)], fit$layout$dimnames[[1]], "data")
  }
  cell <- endpoint + max(endpoint) * (visit - 1)
  first <- match(sort(unique(cell)), cell)
  place <- match(cell, cell[first]) + length(first) * (subjects$index - 1)
  check_no_repeats(place, list(subjects), table, unlist(fit$keys), NULL)
  source <- match(seq_len(count * length(first)), place)
  schedule <- list(visit = visit[first], endpoint = endpoint[first], subjects = subjects$labels)
  c(schedule, list(
    table = with_covariates(table[source, , drop = FALSE], is.na(source), schedule, fit),
    fitted = place[match(row.names(fit$frame), row.names(table))]
  ))
}

check_has_schedule <- function(fit) {
  if (fit$layout$form == "array" || is.null(fit$keys$id) || is.null(fit$keys[[visit_role(fit)]])) {
    abort("Imputation needs a fit to a table, with the subjects as `id` and the visits as `col`.")
  }
  times <- fit$covariance$times
  places <- fit$layout$dim[match(times$role, c("row", "col"))]
  if (has_time_key(fit$keys, times) && length(unique(fit$inputs$times)) > places) {
    abort(
      "Each subject has its own `", times$columns, "`, so no visit can be said to be missing. ",
      "Give the scheduled visit as `col`, and a row with its time for each one that was missed."
    )
  }
}

# The place of each row's `keys` among the `known` labels.
match_key <- function(keys, known, arg) {
  check_no_blanks(keys, arg)
  axis <- matched_axis(axis_of_lines(keys), known)
  if (length(axis$labels) > length(known)) {
    abort(
      "`", arg, "` has ", enumerate(quoted(axis$labels[-seq_along(known)]), most = 5), " in `",
      axis$name, "`, and the fit knows only ", enumerate(quoted(known), most = 10), "."
    )
  }
  axis$index
}

check_no_blanks <- function(keys, arg) {
  for (name in names(Filter(function(key) any(is_blank(key)), keys))) {
    abort("`", arg, "` has a missing `", name, "`. Fill it in, or leave that row out.")
  }
}

# The columns that the mean and the covariance read.
covariate_columns <- function(fit) {
  readers <- c(list(fit$reader), lapply(fit$inputs$effects, `[[`, "reader"))
  variables <- do.call(c, lapply(readers, `[[`, "variables"))
  variables <- variables[names(variables) != fit$reader$response]
  covariance <- fit$covariance
  needs <- unlist(lapply(variables, `[[`, "needs"), use.names = FALSE)
  unique(c(needs, covariance$group$columns, covariance$times$columns))
}

# A column carries over within whatever it is constant in. A blank counts as a value of its own,
# unless the model needs the column: then the rows that were given are filled too.
with_covariates <- function(table, is_added, schedule, fit) {
  row.names(table) <- NULL
  subject <- rep(seq_along(schedule$subjects), each = length(schedule$visit))
  visit <- rep_len(schedule$visit, nrow(table))
  endpoint <- rep_len(schedule$endpoint, nrow(table))
  pairs <- list(paste(subject, endpoint), paste(subject, visit), paste(visit, endpoint))
  groupings <- c(list(subject, visit, endpoint), pairs)
  filled <- vapply(response_fillers(fit, table[!is_added, ]), `[[`, "", "column")
  needed <- setdiff(c(covariate_columns(fit), response_of(fit)$needs), filled)
  for (name in setdiff(names(Filter(function(x) is.null(dim(x)), table)), filled)) {
    is_open <- if (name %in% needed) is_blank(table[[name]]) else is_added
    table[[name]] <- carry_over(table[[name]], is_open, groupings)
  }
  for (name in needed) {
    at <- which(rowSums(matrix(is_blank(table[[name]]), nrow(table))) > 0)
    if (length(at) > 0) {
      abort(
        "`", name, "` is missing for ",
        name_items("subject", unique(subject[at]), schedule$subjects, most = 5), ", first at ",
        name_items("visit", visit[at[1]], visit_labels(fit)), ", and no other row gives it. ",
        "Give `data` a row with its value for every visit, or leave those subjects out."
      )
    }
  }
  table
}

carry_over <- function(column, is_open, groupings) {
  given <- which(!is_open)
  codes <- match(column, column)
  for (group in groupings) {
    donor <- given[match(group, group[given])]
    if (all(codes[given] == codes[donor[given]])) {
      at <- which(is_open & !is.na(donor))
      column[at] <- column[donor[at]]
      is_open[at] <- FALSE
    }
  }
  column
}

# For each response, its `code`, the `column` that takes its imputed values, and the `inverse` that
# gives them. In `y - baseline`, that column is the one that changes within subjects.
response_fillers <- function(fit, table) {
  parts <- each_response(response_of(fit)$call)
  subject <- axis_of_lines(table[fit$keys$id])$index
  group <- do.call(paste, c(list(subject), table[endpoint_key(fit)]))
  changes <- function(name) {
    is_seen <- !is.na(table[[name]])
    any(table[[name]][is_seen] != table[[name]][is_seen][match(group[is_seen], group[is_seen])])
  }
  fillers <- lapply(parts, function(code) {
    columns <- intersect(all.vars(code), response_of(fit)$needs)
    if (length(columns) > 1) columns <- Filter(changes, columns)
    if (length(columns) == 1) {
      constant <- function(part) if (!columns %in% all.vars(part)) part
      list(code = code, column = columns, inverse = inverse_call(code, constant))
    }
  })
  columns <- unlist(lapply(fillers, function(own) if (!is.null(own$inverse)) own$column))
  if (length(unique(columns)) != length(fit$layout$offsets)) refuse_response(fit$formula[[2]])
  fillers
}

refuse_response <- function(code) {
  abort(
    "Imputed values of `", deparse1(code), "` cannot be turned back into columns of `data`. ",
    "Make each response a column, and fit again."
  )
}

# `values` has a row for each response, and a column for each row of the table.
fill_responses <- function(table, values, is_missing, fillers) {
  for (k in seq_along(fillers)) {
    at <- is_missing[k, ]
    table[[fillers[[k]]$column]][at] <- turn_back(values[k, at], fillers[[k]], table, at)
  }
  table
}

turn_back <- function(values, filler, table, at) {
  if (is.name(filler$code)) {
    return(values)
  }
  columns <- lapply(table[intersect(all.vars(filler$code), names(table))], `[`, at)
  value_of <- function(code) quiet_value(code, c(columns, eta = list(values)), asNamespace("stats"))
  columns[[filler$column]] <- value_of(filler$inverse)
  # A negative square root, say, has no way back.
  if (!are_same(value_of(filler$code), values)) refuse_response(filler$code)
  columns[[filler$column]]
}
