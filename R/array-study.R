# The data of a regression, in any of its forms. A *study* holds:
#   x          the sample, less any offset
#   layout     see new_layout()
#   frame      the model frame, with its `matrix` and its `reader`: see learn_formula(). The reader
#              also names its `response`
#   inputs     what the covariance reads of each line: see read_inputs()
#   variables  what the frame's covariates were made from
#   na.action  the lines that were dropped, as lm() records them
#   n_dropped  how many of those had a response, and lacked a covariate

# Users of other packages write the keys without quotes.
read_keys <- function(row, col, id) {
  withCallingHandlers(list(row = row, col = col, id = id), simpleError = function(error) {
    abort(
      "`id`, `row` and `col` take the names of columns in quotes, such as `id = \"subject\"`: ",
      conditionMessage(error), "."
    )
  })
}

# `given` holds `contrasts`, `drop` and `na.action`, the inputs that are `wanted`, and `subset`,
# `offset` and `weights` as expressions.
read_study <- function(formula, data, keys, given) {
  if (!is.null(data) && !is.list(data)) refuse_argument("data", "a data frame", data)
  written <- formula[[2]]
  check_responses(written, data, environment(formula))
  clean <- clean_variables(data, all.vars(written))
  response <- reading("The response", eval(written, clean, environment(formula)), written, data)
  if (length(dim(response)) > 2 || is.list(response) && !is.data.frame(response)) {
    return(array_study(as_sample(response, deparse1(written)), formula, data, keys, given))
  }
  if (!is.data.frame(data)) {
    refuse_argument("data", "a data frame, unless the response is an array", data)
  }
  table_study(read_formula(formula, data, given[c("offset", "weights")]), data, keys, given)
}

# cbind() would turn a factor into its codes.
check_responses <- function(response, data, env) {
  for (part in unlist(bound_responses(response)) %||% Filter(is.name, list(response))) {
    column <- quiet_value(part, data, env)
    if (is.factor(column) || is.character(column)) as_value_column(column, deparse1(part))
  }
}

# A list of the arguments of each cbind() in the response, at any depth.
bound_responses <- function(response) {
  if (is.call(response)) {
    inner <- lapply(Filter(is.call, as.list(response)[-1]), bound_responses)
    c(if (identical(response[[1]], quote(cbind))) list(response_parts(response)), do.call(c, inner))
  }
}

response_parts <- function(response) {
  if (is.call(response) && identical(response[[1]], quote(cbind))) {
    as.list(response)[-1]
  } else {
    list(response)
  }
}

table_study <- function(read, data, keys, given) {
  frame <- read$frame
  keys <- Filter(Negate(is.null), keys)
  check_response_is_no_term(frame)
  Y <- response_matrix(frame)
  check_keys(data, keys, ncol(Y))
  chosen <- subset_lines(given$subset, data, read)
  inputs <- read_inputs(given$wanted, data, frame)
  has_response <- rowSums(!is.na(Y)) > 0
  is_usable <- has_response & has_covariates(frame) & inputs$is_usable
  lines <- chosen[is_usable[chosen]]
  check_has_lines(lines)
  if (any(is.infinite(Y[lines, ]))) {
    refuse_infinite(Y[lines, ], names(frame)[1], row.names(frame)[lines])
  }
  inputs <- learn_inputs(given$wanted, inputs, data, frame, lines)
  if (all(names(keys) == "id")) inputs$subjects <- find_subjects(inputs, data[keys$id], lines)
  placing <- placing_keys(keys, given$wanted, inputs)
  axes <- study_axes(data, placing, chosen, lines, given$drop)
  axes <- with_own_times(axes, keys, given$wanted$times, inputs$times)
  layout <- table_layout(axes, colnames(Y))
  check_no_repeats(
    layout$starts[order(lines)], lapply(axes, in_line_order, lines), data,
    c(unlist(keys), all.vars(attr(frame, "terms")[[2]])), setdiff(seq_len(nrow(data)), lines)
  )
  omitted <- omitted_lines(is_usable[chosen], attr(frame, "row.names")[chosen], given$na.action)
  read$reader$response <- names(frame)[1]
  study <- study_of_lines(read, lines, keys, given$contrasts)
  c(study, list(
    x = to_array(Y[lines, ] - stats::model.offset(study$frame) %||% 0, layout), layout = layout,
    inputs = inputs, na.action = omitted, n_dropped = sum(has_response[chosen]) - length(lines)
  ))
}

study_of_lines <- function(read, lines, keys, contrasts) {
  used <- all.vars(stats::delete.response(attr(read$frame, "terms")))
  columns <- Filter(is.atomic, read$reader$columns[intersect(used, names(read$reader$columns))])
  columns <- Map(bare_variable, columns, names(columns))
  for (name in setdiff(names(columns), unlist(keys))) {
    if (is.factor(columns[[name]]) || is.character(columns[[name]])) {
      text <- replace(as.character(columns[[name]]), -lines, NA)
      labels <- setdiff(unique(text), NA)
      warn_of_spellings(list(labels = labels, index = match(text, labels)), name, "levels")
    }
  }
  variables <- as_table(columns, nrow(read$frame))[lines, , drop = FALSE]
  c(learn_formula(read, lines, contrasts), list(variables = variables))
}

in_line_order <- function(axis, lines) replace(axis, "index", list(axis$index[order(lines)]))

check_response_is_no_term <- function(frame) {
  coding <- attr(attr(frame, "terms"), "factors")
  if (length(coding) > 0 && any(coding[1, ] > 0)) {
    abort("`", names(frame)[1], "` is on both sides of `formula`. Take it out of the right side.")
  }
}

# With a name for each column.
response_matrix <- function(frame) {
  Y <- frame[[1]]
  if (inherits(Y, "Surv")) abort("The response is censored, and there is no model for that here.")
  if (!holds_numbers(Y) && !is.logical(Y)) refuse_argument(names(frame)[1], "numbers", Y)
  parts <- response_parts(attr(frame, "terms")[[2]])
  written <- vapply(parts, deparse1, "", USE.NAMES = FALSE)
  if (length(written) != NCOL(Y)) written <- paste0("Y", seq_len(NCOL(Y)))
  names <- colnames(Y) %||% written
  names[!nzchar(names)] <- written[!nzchar(names)]
  matrix(as.double(Y), ncol = NCOL(Y), dimnames = list(NULL, make.unique(names)))
}

check_keys <- function(data, keys, responses) {
  for (arg in names(keys)) {
    check_column_names(data, keys[[arg]], arg, "the name of one column, or the names of several")
  }
  used <- unlist(keys)
  if (anyDuplicated(used) > 0) {
    abort("Column `", used[anyDuplicated(used)], "` is named twice. Give each column one part.")
  }
  if (responses > 1 && !is.null(keys$row) && !is.null(keys$col)) {
    abort("Several responses are the rows (or the columns) themselves. Give `col` or `row` alone.")
  }
}

check_has_lines <- function(lines) {
  if (length(lines) == 0) {
    abort(
      "No line of `data` is left: each lacks the response or a covariate, or is not in `subset`."
    )
  }
}

# With an index for each of `lines`. The other `chosen` lines keep a visit's place among the lags,
# though it have no response.
study_axes <- function(data, keys, chosen, lines, drop) {
  if (length(keys) == 0) {
    return(list(id = list(name = "", index = seq_along(lines))))
  }
  columns <- unlist(keys, use.names = FALSE)
  others <- setdiff(chosen, lines)
  is_keyed <- !Reduce(`|`, lapply(columns, function(name) is_blank(data[[name]][others])))
  skip <- setdiff(seq_len(nrow(data)), c(lines, others[is_keyed]))
  for (name in if (length(skip) > 0) columns) data[[name]][skip] <- NA
  at <- match(lines, setdiff(seq_len(nrow(data)), skip))
  warn_of_totals(data, keys$id, skip)
  with_used_ids(lapply(table_axes(data, keys, drop, skip), function(axis) {
    replace(axis, "index", list(axis$index[at]))
  }))
}

with_used_ids <- function(axes) {
  if (!is.null(axes$id)) {
    is_used <- tabulate(axes$id$index, length(axes$id$labels)) > 0
    axes$id[c("labels", "index")] <- list(axes$id$labels[is_used], cumsum(is_used)[axes$id$index])
  }
  axes
}

array_study <- function(x, formula, data, keys, given) {
  if (!is.null(given$wanted$times)) {
    abort("An array's observations share their times. Give `cov_ar1()` the times themselves.")
  }
  if (!is.null(keys$row) || !is.null(keys$col)) {
    abort("The response is an array, which has its rows and columns. Leave out `row` and `col`.")
  }
  name <- deparse1(formula[[2]])
  check_finite(x, name, allow_missing = TRUE)
  terms <- stats::delete.response(reading("`formula`", stats::terms(formula, data = data)))
  if (length(all.vars(terms)) == 0 && !is.data.frame(data)) {
    data <- data.frame(row.names = seq_len(dim(x)[3]))
  }
  count <- if (is.data.frame(data)) nrow(data) else dim(x)[3]
  read <- read_formula(terms, data, given[c("offset", "weights")], count)
  frame <- read$frame
  line_of <- match_observations(x, name, data, keys$id, nrow(frame))
  chosen <- which(line_of %in% subset_lines(given$subset, data, read))
  has_response <- if (anyNA(x)) colSums(!is.na(x), dims = 2) > 0 else rep(TRUE, dim(x)[3])
  inputs <- read_inputs(given$wanted, data, frame)
  is_usable <- has_response & (has_covariates(frame) & inputs$is_usable)[line_of]
  kept <- chosen[is_usable[chosen]]
  check_has_lines(kept)
  omitted <- omitted_lines(is_usable[chosen], row.names(frame)[line_of[chosen]], given$na.action)
  read$reader <- with_array_response(read$reader, formula, data, dim(x)[3])
  study <- study_of_lines(read, line_of[kept], keys, given$contrasts)
  if (length(kept) < dim(x)[3]) x <- x[, , kept, drop = FALSE]
  offset <- stats::model.offset(study$frame)
  if (!is.null(offset)) x <- x - rep(offset, each = nrow(x) * ncol(x))
  c(study, list(
    x = x, layout = array_layout(dim(x), dimnames(x)), na.action = omitted,
    inputs = learn_inputs(given$wanted, inputs, data, frame, line_of[kept]),
    n_dropped = sum(has_response[chosen]) - length(kept)
  ))
}

# The reader keeps the labels of the arrays in the response, but no copy of their observations.
with_array_response <- function(reader, formula, data, count) {
  env <- environment(formula)
  used <- stats::setNames(nm = all.vars(formula[[2]]))
  values <- lapply(used, function(name) data[[name]] %||% get0(name, env))
  columns <- Filter(function(value) !is.null(value) && is_by_line(value, count), values)
  reader$response <- deparse1(formula[[2]])
  reader$variables[[reader$response]] <- learn_variable(formula[[2]], columns, env, count)
  arrays <- Filter(function(value) identical(dim(value)[-(1:2)], count), columns)
  reader$columns[names(arrays)] <- lapply(arrays, function(x) x[, , 0, drop = FALSE])
  reader
}

# The line of `data` for each observation: by the key `id`, or else in order.
match_observations <- function(x, name, data, id, count, arg = "data") {
  labels <- dimnames(x)[[3]]
  if (is.null(id)) {
    if (count != dim(x)[3]) {
      abort(
        "`", name, "` has ", count_of(dim(x)[3], "observation"), ", and the covariates have ",
        count_of(count, "line"), ". Give a line for each, or match them by `id`."
      )
    }
    warn_of_other_order(labels, name, data, arg)
    return(seq_len(count))
  }
  if (is.null(labels) || !is.data.frame(data)) {
    abort(
      "`id` matches a column of `data` to the names of the observations of `", name,
      "`, which needs both."
    )
  }
  check_keys(data, list(id = id), 1)
  axis <- table_axes(data, list(id = id))$id
  check_no_repeats(axis$index, list(axis), data, id, NULL)
  lines <- match(as_utf8(tidy_text(labels)), as_utf8(axis$labels[axis$index]))
  if (anyNA(lines)) {
    absent <- name_items("observation", which(is.na(lines)), labels, 5)
    abort("`", arg, "` has no line for ", absent, ".")
  }
  lines
}

# matrix_sample() sorts the observations, and the table of covariates may not be sorted.
warn_of_other_order <- function(labels, name, data, arg) {
  if (is.null(labels) || !is.data.frame(data)) {
    return(invisible())
  }
  columns <- lapply(Filter(is.atomic, data), as.character)
  if (is.character(attr(data, "row.names"))) columns[["row.names"]] <- row.names(data)
  alike <- Filter(function(column) anyDuplicated(column) == 0 && setequal(column, labels), columns)
  if (length(alike) > 0 && !any(vapply(alike, identical, NA, labels))) {
    warn(
      "`", names(alike)[1], "` holds the names of the observations of `", name, "` in another ",
      "order, and the lines of `", arg, "` are taken as they stand. To match them by a column, ",
      "give it as `id`", if (arg == "newdata") " to the fit", "."
    )
  }
}
