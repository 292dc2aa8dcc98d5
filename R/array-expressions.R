# One expression of a formula, carried from the fit's data to new data. A *variable* holds:
#   call   the expression, with the constants that it had in the fit
#   needs  the columns that it takes
#   value  what it gave for the fit's lines. NULL for a plain column, or where those are not kept

# `columns` have a value for each of `count` lines.
learn_variable <- function(code, columns, env, count, value = NULL) {
  value_of <- function(code) quiet_value(code, columns, env)
  call <- with_constants(code, value_of, names(columns), count)
  # A function that quotes its arguments may not take their values.
  if (!identical(call, code) && !are_same(value_of(call), value_of(code))) call <- code
  needs <- intersect(all.vars(call), names(columns))
  list(call = call, needs = needs, value = if (!is.name(call)) value)
}

quiet_value <- function(code, columns, env) {
  tryCatch(suppressWarnings(eval(code, columns, env)), error = function(error) NULL)
}

is_by_line <- function(value, count) NROW(value) == count || length(value) %% count == 0

# Summaries such as mean(x), and constants of the workspace, become their values at any depth.
with_constants <- function(code, value_of, columns, count) {
  is_column <- is.name(code) && as.character(code) %in% c("", columns)
  value <- if (!is_column) value_of(code)
  if (is.null(value)) {
    return(code)
  }
  if (!is.call(code) || !is_by_line(value, count)) {
    return(if (is.atomic(value)) value else code)
  }
  call <- code
  if (!deparse1(code[[1]]) %in% c("$", "@", "with")) {
    call[-1] <- lapply(as.list(code)[-1], with_constants, value_of, columns, count)
  }
  if (any(all.vars(call) %in% columns)) with_fitted_arguments(call, value, value_of) else code
}

# As makepredictcall(), which misses some spellings of scale(). The order of text is a constant
# too, since it depends on the locale.
with_fitted_arguments <- function(call, value, value_of) {
  name <- function_name(call)
  if (name == "scale") {
    call <- match.call(scale, call)
    call$center <- attr(value, "scaled:center") %||% FALSE
    call$scale <- attr(value, "scaled:scale") %||% FALSE
  } else if (name %in% c("factor", "as.factor", "ordered", "as.ordered")) {
    text <- value_of(call[[2]])
    if (is.character(text) && is.vector(text)) {
      call[[2]] <- bquote(factor(.(call[[2]]), union(.(sort(unique(text))), .(call[[2]]))))
    }
  }
  stats::makepredictcall(value, call)
}

# The new lines are evaluated beside the fit's, so that relevel() or cut() finds every level. If
# that changes the fit's own values, the expression depends on the sample. They come twice, which
# shows any dependence on a line's place or rank.
evaluate_variable <- function(variable, name, new, old, env) {
  new <- new[variable$needs]
  if (is.null(variable$value)) {
    value <- reading("`newdata`", eval(variable$call, new, env))
    if (is.call(variable$call) && depends_on_others(variable$call, new, env, value)) {
      refuse_dependent(name)
    }
    return(bare_variable(value, name))
  }
  if (length(new) == 0) refuse_dependent(name)
  all <- reading("`newdata`", suppressWarnings({
    eval(variable$call, Map(join_lines, new, old[names(new)], old[names(new)]), env)
  }))
  all <- bare_variable(all, name)
  count <- NROW(new[[1]])
  if (!are_same(take_lines(all, -seq_len(count)), join_lines(variable$value, variable$value))) {
    refuse_dependent(name)
  }
  take_lines(all, seq_len(count))
}

# Where the fit's lines are not kept, as for an array, made-up ones stand in for them.
depends_on_others <- function(call, new, env, value) {
  moved <- function(x, by) if (is.numeric(x)) by * x + (by > 1) else x
  all <- quiet_value(call, lapply(new, function(x) join_lines(x, moved(x, 0.5), moved(x, 3))), env)
  if (is.list(value) || !identical(utils::head(dim(all), -1), utils::head(dim(value), -1))) {
    # Only an array has its observations last.
    return(is.matrix(all) && !are_same(take_lines(all, seq_len(NROW(value))), value))
  }
  length(all) == 3 * length(value) && !are_same(all[seq_along(value)], value)
}

refuse_dependent <- function(name) {
  abort(
    "`", name, "` depends on other lines of the fit's data, so it cannot be worked out for these ",
    "new ones. Make it a column of `data`, and fit again."
  )
}

# A factor has the levels of the first.
join_lines <- function(first, ...) {
  if (is.factor(first)) {
    labels <- unlist(lapply(list(first, ...), as.character))
    factor(labels, levels(first), exclude = NULL, ordered = is.ordered(first))
  } else if (length(dim(first)) == 3) {
    cells <- c(first, ...)
    shape <- dim(first)[1:2]
    array(cells, c(shape, length(cells) / prod(shape)), dimnames(first)[1:2])
  } else if (length(dim(first)) == 2) {
    rbind(first, ...)
  } else {
    c(first, ...)
  }
}

take_lines <- function(x, lines) if (length(dim(x)) == 2) x[lines, , drop = FALSE] else x[lines]

# But for rounding, and the order of levels.
are_same <- function(x, y) {
  x <- as.vector(unlist(x, use.names = FALSE))
  y <- as.vector(unlist(y, use.names = FALSE))
  if (length(x) != length(y) || any(is.na(x) != is.na(y))) {
    return(FALSE)
  }
  if (!is.numeric(x) || !is.numeric(y)) {
    return(all(x == y, na.rm = TRUE))
  }
  all(x == y | abs(x - y) <= 1e-10 * max(abs(y[is.finite(y)]), 0), na.rm = TRUE)
}

# Text in an expression is tidied where it quotes a value of `data` that was, as in `arm == "A "`.
with_tidy_text <- function(code, data, env) {
  text <- Filter(function(column) is.factor(column) || is.character(column), data)
  typed <- as.character(unlist(lapply(text, function(column) as.character(unique(column)))))
  typed <- typed[which(typed != tidy_text(typed) & !is_blank(typed))]
  respell <- function(code) {
    if (is.call(code)) {
      return(as.call(c(code[[1]], lapply(as.list(code)[-1], respell))))
    }
    is_outside <- is.name(code) && !as.character(code) %in% c("", names(data))
    value <- if (is_outside) get0(as.character(code), env) else if (!is.name(code)) code
    if (is.character(value) && any(value %in% typed)) tidy_text(value) else code
  }
  if (length(typed) > 0) respell(code) else code
}

# In a loop over columns, get(name) stands for the column. A labelled `other$age` is taken without
# its missing codes.
with_outside_columns <- function(code, env) {
  if (!is.call(code) || !any(c("get", "$", "[[") %in% all.names(code))) {
    return(code)
  }
  name <- if (function_name(code) == "get" && length(code) == 2) quiet_value(code[[2]], NULL, env)
  column <- if (function_name(code) %in% c("$", "[[")) quiet_value(code, NULL, env)
  if (is.character(name)) {
    as.name(name)
  } else if (is_labelled(column)) {
    without_missing_codes(column, deparse1(code))
  } else {
    as.call(lapply(code, with_outside_columns, env))
  }
}

function_name <- function(call) sub("^\\w+:::?", "", deparse1(call[[1]]))
