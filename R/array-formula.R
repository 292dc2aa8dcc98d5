# A formula and its data as a model frame and a model matrix, read as lm() reads them.

as_formula <- function(formula) {
  if (missing(formula)) refuse_absent("formula")
  if (is.character(formula) && length(formula) == 1) {
    formula <- reading("`formula`", stats::as.formula(formula, parent.frame(2)))
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse_argument("formula", "a formula with a response, such as `y ~ trt * visit`", formula)
  }
  formula
}

# Gives R's own complaints about a formula the package's class, with a hint where `code` names a
# column that `data` lacks.
reading <- function(what, expr, code = NULL, data = NULL) {
  withCallingHandlers(expr, error = function(error) {
    if (!has_failed(error)) {
      absent <- if (length(data) > 0) setdiff(all.vars(code), names(data))
      # R takes a name such as `time` for the function, and its message may not name it.
      is_blamed <- vapply(absent, function(name) {
        grepl(paste0("'", name, "'"), conditionMessage(error), fixed = TRUE) ||
          exists(name, mode = "function")
      }, NA)
      hints <- unlist(lapply(absent[is_blamed], explain_absent, data = data))
      abort(what, " cannot be read: ", sub("[.]?$", ".", conditionMessage(error)), hints[1])
    }
  })
}

as_offset <- function(values, arg, count) {
  if (!is.numeric(values) && !is.logical(values) || length(values) != count) {
    refuse_argument(arg, paste("a number for each of", count_of(count, "line")), values)
  }
  as.double(values)
}

covariates_of <- function(frame) {
  if (attr(attr(frame, "terms"), "response") > 0) frame[-1] else frame
}

has_covariates <- function(frame) {
  covariates <- covariates_of(frame)
  if (length(covariates) == 0) rep(TRUE, nrow(frame)) else stats::complete.cases(covariates)
}

# What `action` records of the lines that are not usable, by which results are padded.
omitted_lines <- function(is_usable, names, action) {
  if (all(is_usable)) {
    return(NULL)
  }
  flags <- data.frame(flag = ifelse(is_usable, 1, NA), row.names = names)
  action <- reading("`na.action`", match.fun(action %||% "na.omit"))
  left <- tryCatch(action(flags), error = function(error) NULL)
  if (is.null(left) || anyNA(left)) {
    abort(
      "`data` has missing values in ", name_items("line", which(!is_usable), names, most = 5),
      ", and `na.action` does not drop them. Use `na.omit` or `na.exclude`."
    )
  }
  attr(left, "na.action")
}

# Those lines of the frame, with only the levels that they hold.
frame_of_lines <- function(frame, lines) {
  if (!identical(lines, seq_len(nrow(frame)))) frame <- frame[lines, , drop = FALSE]
  for (name in names(covariates_of(frame))) {
    column <- frame[[name]]
    if (is.character(column)) column <- factor(column)
    if (is.factor(column)) {
      frame[[name]] <- with_used_levels(column, name)
    } else if (!all(is.finite(column))) {
      refuse_infinite(column, name, row.names(frame))
    }
  }
  frame
}

with_used_levels <- function(column, name) {
  if (any(tabulate(column, nlevels(column)) == 0)) {
    if (!is.null(attr(column, "contrasts"))) {
      warn("The contrasts of `", name, "` are dropped, since some of its levels do not occur.")
    }
    column <- droplevels(column)
  }
  if (nlevels(column) < 2) {
    abort(
      "`", name, "` is ", quoted(levels(column)), " in every line that is used, so it has no ",
      "effect to estimate. Leave it out of `formula`."
    )
  }
  column
}

refuse_infinite <- function(values, name, lines) {
  at <- which(is.infinite(values))[1]
  abort(
    "`", name, "` is ", values[at], " in line ", lines[(at - 1) %% length(lines) + 1],
    " of `data`. Every value must be finite, or NA where it is missing."
  )
}

model_matrix <- function(frame, contrasts) {
  terms <- stats::delete.response(attr(frame, "terms"))
  count <- count_columns(terms, frame)
  if (count > limits$parameters || count * nrow(frame) > limits$design) {
    abort(
      "The model matrix would have about ", big_number(count), " columns and ",
      count_of(nrow(frame), "line"), ". The limit is ", big_number(limits$parameters),
      " columns and ", big_number(limits$design), " entries. Is a number being read as a factor?"
    )
  }
  check_contrasts(contrasts)
  Z <- reading("`formula`", chunked_matrix(terms, frame, contrasts, count))
  check_covariate_range(Z)
  Z
}

check_contrasts <- function(contrasts) {
  if (!is.null(contrasts) && !is.list(contrasts)) {
    refuse_argument("contrasts", "a named list, such as `list(arm = \"contr.sum\")`", contrasts)
  }
}

# A coefficient's variance is as far from 1 as the square of its column.
check_covariate_range <- function(Z) {
  sizes <- fold_rows(Z, seq_len(nrow(Z)), 0, function(total, rows, at) total + colSums(abs(rows)))
  at <- which(sizes > 0 & abs(log10(sizes)) > 140)[1]
  if (!is.na(at)) {
    abort(
      "The values of `", colnames(Z)[at], "` are too ", if (sizes[at] > 1) "large" else "small",
      " to square in double precision. Change their units."
    )
  }
}

# Without building them. A model with no intercept may have one more.
count_columns <- function(terms, frame) {
  coding <- attr(terms, "factors")
  if (length(coding) == 0) {
    return(1)
  }
  variables <- covariates_of(frame)[seq_len(nrow(coding))]
  is_factor <- vapply(variables, is.factor, NA)
  widths <- ifelse(is_factor, vapply(variables, nlevels, 0L), vapply(variables, NCOL, 0L))
  1 + sum(apply(ifelse(coding == 0, 1, widths - (is_factor & coding == 1)), 2, prod))
}
