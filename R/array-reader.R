# The one reader of a formula, for the fit's data, new data and emmeans' grid. read_formula() reads
# every line, learn_formula() settles on those that are fitted, and apply_formula() reads any other
# table by what was learned. A *reader* holds:
#   terms      with their `xlevels` and `contrasts`, as lm() has them
#   variables  one for each column of the model frame: see learn_variable()
#   columns    the clean columns that they were made from, with every line

# A model `frame` of all `count` lines, and its `reader` so far. `extras` are named expressions,
# such as `offset`, which join the frame as `(offset)`.
read_formula <- function(formula, data, extras = list(), count = nrow(data)) {
  terms <- reading("`formula`", stats::terms(formula, data = data))
  env <- environment(terms)
  extras <- Filter(Negate(is.null), extras)
  code <- as.call(c(as.list(attr(terms, "variables")), unname(extras)))
  code <- with_outside_columns(code, env)
  used <- all.vars(code)
  clean <- clean_variables(data, used, env, count)
  code <- as.list(with_tidy_text(code, data[intersect(used, names(data))], env))[-1]
  own <- seq_len(length(code) - length(extras))
  attr(terms, "predvars") <- as.call(c(quote(list), code[own]))
  frame <- reading(
    "`formula`", stats::model.frame(terms, clean, na.action = stats::na.pass), terms, data
  )
  for (k in seq_along(extras)) {
    name <- names(extras)[k]
    values <- reading(backtick(name), eval(code[[length(own) + k]], clean, env), extras[[k]], data)
    if (!is.null(values)) frame[[paste0("(", name, ")")]] <- as_extra(values, name, nrow(frame))
    if (is.null(values)) code[length(own) + k] <- list(NULL)
  }
  frame[] <- Map(bare_variable, frame, names(frame))
  for (at in attr(terms, "offset")) {
    frame[[at]] <- as_offset(frame[[at]], names(frame)[at], nrow(frame))
  }
  columns <- as.list(clean)[intersect(used, names(clean))]
  columns <- Filter(function(column) NROW(column) == nrow(frame), columns)
  variables <- Map(
    function(value, code) learn_variable(code, columns, env, nrow(frame), value),
    frame, Filter(Negate(is.null), code)
  )
  calls <- unname(lapply(variables[own], `[[`, "call"))
  attr(attr(frame, "terms"), "predvars") <- as.call(c(quote(list), calls))
  list(frame = frame, reader = list(variables = variables, columns = columns))
}

as_extra <- function(values, name, count) {
  values <- bare_variable(values, name)
  if (name == "offset") {
    return(as_offset(values, name, count))
  }
  if (!is.atomic(values) || length(values) != count) {
    refuse_argument(name, paste("a value for each of", count_of(count, "line")), values)
  }
  values
}

# The numbers of the lines that `subset`, an expression, picks. The columns that the formula does
# not use keep their text as it is, for tests such as `flag == ""`.
subset_lines <- function(subset, data, read) {
  frame <- read$frame
  env <- environment(attr(frame, "terms"))
  clean <- read$reader$columns
  code <- with_outside_columns(subset, env)
  code <- with_tidy_text(code, data[intersect(names(clean), names(data))], env)
  columns <- replace(as.list(data), names(clean), clean)
  for (name in all.vars(code)) {
    value <- columns[[name]] %||% get0(name, env)
    if (is_labelled(value)) columns[[name]] <- without_missing_codes(value, name)
  }
  picked <- reading("`subset`", eval(code, columns, env), subset, data)
  lines <- if (is.null(picked)) {
    seq_len(nrow(frame))
  } else if (is.logical(picked) && length(picked) == nrow(frame)) {
    which(as.vector(picked))
  } else {
    indexed_lines(picked, frame)
  }
  weights <- frame[["(weights)"]]
  if (is.null(weights)) lines else lines[has_weight(weights[lines], row.names(frame)[lines])]
}

# A weight of 0 leaves its line out, as in lm().
has_weight <- function(weights, names) {
  if (!is.numeric(weights)) refuse_argument("weights", "a number for each row of `data`", weights)
  at <- which(weights < 0 | is.infinite(weights))[1]
  if (!is.na(at)) {
    abort(
      "`weights` is ", weights[at], " in line ", names[at], ". Each must be finite, and 0 or more."
    )
  }
  is.na(weights) | weights > 0
}

indexed_lines <- function(picked, frame) {
  all <- stats::setNames(seq_len(nrow(frame)), if (is.character(picked)) row.names(frame))
  lines <- if (is.numeric(picked) || is.character(picked)) reading("`subset`", unname(all[picked]))
  if (is.null(lines) || anyNA(lines) || anyDuplicated(lines) > 0) {
    refuse_argument("subset", "a flag for each line of `data`, or distinct lines of it", picked)
  }
  lines
}

# The model `frame` and `matrix` of those lines, and the finished `reader`.
learn_formula <- function(read, lines, contrasts = NULL) {
  frame <- frame_of_lines(read$frame, lines)
  Z <- model_matrix(frame, contrasts)
  terms <- attr(frame, "terms")
  learned <- list(
    terms = terms, xlevels = stats::.getXlevels(terms, frame), contrasts = attr(Z, "contrasts")
  )
  list(frame = frame, matrix = Z, reader = c(learned, read$reader))
}

# The model `frame`, `matrix` and `offset` of a table, with NA where a covariate is missing. Of the
# reader's extras, it reads only those named in `extras`.
apply_formula <- function(reader, data, extras = "offset") {
  terms <- stats::delete.response(reader$terms)
  wanted <- c(covariate_names(reader), intersect(sprintf("(%s)", extras), names(reader$variables)))
  frame <- as_table(new_variables(reader, data, wanted), nrow(data))
  attr(frame, "terms") <- terms
  for (name in names(reader$xlevels)) {
    levels <- reader$xlevels[[name]]
    check_known(as.character(frame[[name]]), levels, name)
    frame[[name]] <- factor(as.character(frame[[name]]), levels, exclude = NULL)
  }
  reading("`newdata`", stats::.checkMFClasses(attr(terms, "dataClasses"), frame))
  if (!is.null(frame[["(offset)"]])) as_offset(frame[["(offset)"]], "offset", nrow(data))
  Z <- stats::model.matrix(terms, frame, reader$contrasts)
  if (any(is.infinite(Z))) abort("`newdata` holds an infinite covariate.")
  list(frame = frame, matrix = Z, offset = stats::model.offset(frame) %||% 0)
}

covariate_names <- function(reader) {
  at <- seq_len(length(attr(reader$terms, "variables")) - 1)
  names(reader$variables)[setdiff(at, attr(reader$terms, "response"))]
}

# A list of the values of the `wanted` variables.
new_variables <- function(reader, data, wanted) {
  variables <- reader$variables[wanted]
  new <- new_columns(reader, data, unique(unlist(lapply(variables, `[[`, "needs"))))
  Map(evaluate_variable, variables, names(variables), MoreArgs = list(
    new = new, old = reader$columns, env = environment(reader$terms)
  ))
}

# A column that `data` lacks is never sought in the workspace, whose lines are others.
new_columns <- function(reader, data, names) {
  for (name in setdiff(names, names(data))) {
    abort("`newdata` cannot be read: column '", name, "' not found.", explain_absent(data, name))
  }
  lapply(stats::setNames(nm = names), function(name) {
    as_fitted_kind(data[[name]], reader$columns[[name]], name)
  })
}

as_table <- function(columns, count) {
  names <- as.character(names(columns))
  structure(columns, names = names, class = "data.frame", row.names = c(NA, -count))
}
