# Regressions that have no estimate, or are too large.

check_covariance_options <- function(covariance, structures, keys) {
  is_structured <- vapply(structures, function(structure) structure$kind != "unstructured", NA)
  if (!covariance$separable && any(is_structured)) {
    abort(
      "`separable = FALSE` gives the cells one unstructured covariance, so `",
      names(which(is_structured))[1], "_structure` cannot apply. Leave one of them out."
    )
  }
  times <- covariance$times
  if (isTRUE(times$is_heterogeneous) && is.null(keys[[times$role]])) {
    abort(
      "`heterogeneous = TRUE` gives each visit a variance. Name the visits by `", times$role, "`."
    )
  }
}

check_lm_model <- function(model, method, inference, count) {
  for (side in model[c("rows", "cols")]) {
    check_maximises_likelihood(side, backtick(argument_of(side, "structure")))
  }
  if (inference == "kenward-roger" && method == "ML") {
    abort(
      "Kenward and Roger's method is for REML fits. Use `method = \"REML\"`, or another ",
      "`inference`."
    )
  }
  if (needs_subjects(inference) && count < 2) {
    abort(
      name_inference(inference), " compares independent observations, and the data are one ",
      "matrix. Give `id`, or use another `inference`."
    )
  }
}

array_way_out <- function(layout) {
  if (layout$form == "array") {
    paste(
      " An array under one Kronecker product has no such limit if it is complete, or if few cells",
      "are missing and each cell can estimate every coefficient (see `?matnorm_lm`)."
    )
  }
}

# For a design that is not balanced, before it is built.
check_design_size <- function(Z, layout, model) {
  way_out <- array_way_out(layout)
  cells <- model$rows$order * model$cols$order
  entries <- function(side) sum(precision_pattern(side))
  if (cells > limits$moment_cells && entries(model$rows) * entries(model$cols) > cells^2 / 4) {
    abort(
      "An observation has ", count_of(cells, "cell"), ", and the limit for this design is ",
      big_number(limits$moment_cells), ".",
      way_out %||% " A complete array with covariates for each observation has no such limit."
    )
  }
  count <- ncol(Z) * length(layout$offsets)
  if (count > limits$parameters || prod(count, nrow(Z)) > limits$design) {
    abort(
      "The design has ", count_of(count, "coefficient"), " and ",
      big_number(prod(count, nrow(Z))), " entries, and the limit is ",
      big_number(limits$parameters), " and ", big_number(limits$design), ".", way_out
    )
  }
}

# For the likelihood engine, once the terms are known. There are `rank` coefficients or more.
check_covariance_size <- function(fit, terms, records, rank) {
  size <- count_parameters(terms)
  check_parameter_count(size, "The covariance")
  is_too_large <- if (is_sandwich(fit$inference)) {
    prod(rank, length(records$id)) > limits$design
  } else {
    needs_information(fit$inference) && !can_differentiate(rank, size)
  }
  if (is_too_large) {
    abort(
      "With at least ", count_of(rank, "coefficient"), " and ",
      count_of(size, "covariance parameter"), ", `inference = \"", fit$inference,
      "\"` is past its size limit (see `?matnorm_lm`). Use a structure, fewer coefficients, or ",
      "`inference = \"asymptotic\"`.", array_way_out(fit$layout)
    )
  }
}

name_inference <- function(inference) {
  if (is_sandwich(inference)) "The sandwich" else "The between-within method"
}

check_independent_subjects <- function(records, method, way_out = "Make that term fixed.") {
  subjects <- records$subject %||% records$id
  if (length(unique(independent_blocks(records))) < length(unique(subjects))) {
    abort(method, " needs independent subjects, and a random term links them. ", way_out)
  }
}

# The residual covariance of an observation is that of its one group.
check_groups <- function(fit, records) {
  at <- which(records$group != records$group[match(records$id, records$id)])[1]
  if (!is.na(at)) {
    abort(
      "`group` changes within ", name_items(
        "observation", records$id[at], fit$layout$dimnames[[3]]
      ),
      ". Give a column that is constant within each, or add `", fit$inputs$group$name, "` to `id` ",
      "to make its parts independent."
    )
  }
}

# Only a nugget lets two values differ at one time.
check_distinct_times <- function(fit, records) {
  other <- records[[setdiff(c("row", "col"), fit$covariance$times$role)]]
  sorted <- order(records$id, other, records$times, method = "radix")
  is_tied <- diff(records$id[sorted]) == 0 & diff(other[sorted]) == 0 & diff(
    records$times[sorted]
  ) == 0
  if (any(is_tied) && !fit$covariance$nugget) {
    at <- sorted[which(is_tied)[1]]
    abort(
      "`", fit$covariance$times$columns, "` is ", format(records$times[at]), " twice in ",
      name_items("observation", records$id[at], fit$layout$dimnames[[3]]),
      ", which would make the two values equal. Correct the times, or use `nugget = TRUE`."
    )
  }
}

count_covariances <- function(fit) fit$n_parameters - fit$rank

check_residual_df <- function(design, cells) {
  if (design$size == 0) {
    abort(
      "The design has no coefficient to estimate. For a zero mean, use `flipflop(mean = \"zero\")`."
    )
  }
  if (design$size >= cells) {
    abort(
      "There are no residual degrees of freedom: the design has ",
      count_of(design$size, "coefficient"), " for ", count_of(cells, "observed cell"),
      ". Use fewer terms."
    )
  }
}

# Residuals this far below the response are its rounding errors.
is_exact <- function(residual_squares, squares) residual_squares <= 1e-26 * squares

# Takes the sums of squares in each cell of the fit. A variance that is shared needs no residuals
# of its own.
check_not_exact <- function(residual_squares, squares, model) {
  if (is_exact(sum(residual_squares), sum(squares)) && all(is_exact(residual_squares, squares))) {
    abort(
      "The design fits the response exactly, which leaves no variance to estimate. Is the ",
      "response among the covariates?"
    )
  }
  refuse_exact(which(is_exact(rowSums(residual_squares), rowSums(squares))), model$rows)
  refuse_exact(which(is_exact(colSums(residual_squares), colSums(squares))), model$cols)
}

refuse_exact <- function(index, side) {
  index <- without_shared_variance(index, side)
  if (length(index) > 0) {
    abort(
      "The design fits ", name_kept(side, index), " exactly, so `", side$symbol, "` would be ",
      "singular. That happens where a baseline is both response and covariate, or where there are ",
      "no more values than coefficients. Leave ", if (length(index) > 1) "them" else "it",
      " out, or use a structure with one variance."
    )
  }
}

# Least squares on all cells may miss coefficients that fit one row or column exactly. The
# likelihood then rises without bound as its variance falls.
check_no_exact_part <- function(Z, x, layout, model) {
  Y <- from_array(x, layout)
  for (axis in 1:2) {
    side <- model[[axis]]
    if (side$structure$pools_variance || side$order == 1 || layout$form == "array") next
    levels <- from_array(slice.index(x, axis), layout)
    if (all(levels[1, ] == t(levels))) next
    lines <- split(seq_len(nrow(Y)), levels[, 1])[as.character(side$kept)]
    is_fitted <- vapply(lines, fits_exactly, NA, Z = Z, Y = Y, USE.NAMES = FALSE)
    refuse_exact(which(is_fitted), side)
  }
}

# Whether those lines of every block lie in the span of `Z`, with some line to spare.
fits_exactly <- function(Z, Y, lines) {
  has_spare <- FALSE
  for (block in seq_len(ncol(Y))) {
    seen <- lines[!is.na(Y[lines, block])]
    if (length(seen) == 0) next
    # A few lines are enough to show that the fit is not exact.
    for (tried in list(seen[seq_len(min(length(seen), ncol(Z) + 10))], seen)) {
      fit <- stats::.lm.fit(matrix_rows(Z, tried), Y[tried, block])
      if (!is_exact(sum(fit$residuals^2), sum(Y[tried, block]^2))) {
        return(FALSE)
      }
    }
    has_spare <- has_spare || length(seen) > fit$rank
  }
  has_spare
}

# An unstructured factor regresses each row or column on the others. One that has no more values
# than it has regressors is fitted exactly. Where all are that scarce, check_existence() says so.
check_no_scarce_part <- function(errors, model) {
  for (axis in 1:2) {
    side <- model[[axis]]
    if (!is.null(side$structure$step)) next
    is_seen <- matrix(aperm(!is.na(errors), c(axis, 3 - axis, 3)), side$order)
    counts <- rowSums(is_seen)
    for (level in which(counts < min(side$order, max(counts)))) {
      regressors <- sum(rowSums(is_seen[, is_seen[level, ], drop = FALSE]) == counts[level]) - 1
      if (counts[level] <= regressors) {
        abort(
          capitalise(name_kept(side, level)), " has only ", count_of(counts[level], "value"),
          ", too few for a variance and covariances of its own. Leave it out, or give `",
          argument_of(side, "structure"), "` fewer parameters, as \"ar1\" has."
        )
      }
    }
  }
}

# Some structures can fit a response that is a copy, so it is named only once the fit has trouble.
naming_copies <- function(study, expr) {
  add_copy <- function(condition) {
    copy <- if (study$layout$form != "array") describe_copy(study)
    if (is.null(copy)) {
      return(invisible())
    }
    if (has_failed(condition)) abort(conditionMessage(condition), copy)
    warn(conditionMessage(condition), copy)
    invokeRestart("muffleWarning")
  }
  withCallingHandlers(expr, matstein_error = add_copy, matstein_warning = add_copy)
}

# A sentence on the first response that is a linear function of another or of a covariate, or NULL.
describe_copy <- function(study) {
  Y <- response_matrix(study$frame)
  numbers <- Filter(function(x) is.numeric(x) && is.null(dim(x)), study$frame[-1])
  copy <- find_copy(Y, cbind(Y, as.matrix(numbers)))
  if (is.null(copy) && ncol(Y) == 1 && study$layout$dim[1] > 1) {
    # The responses of a long table are its rows.
    rows <- t(matrix(to_array(Y, study$layout), study$layout$dim[1]))
    colnames(rows) <- study$layout$dimnames[[1]]
    copy <- find_copy(rows, rows)
  }
  if (!is.null(copy)) {
    paste0(" `", copy[1], "` is a copy of `", copy[2], "`, up to its units: leave one of them out.")
  }
}

# `others` start with the columns of `Y`. A few values can lie on a line by chance.
find_copy <- function(Y, others) {
  correlations <- suppressWarnings(stats::cor(others, Y, use = "pairwise.complete.obs"))
  is_copy <- abs(correlations) > 1 - 1e-12 & crossprod(!is.na(others), !is.na(Y)) > 4
  at <- which(is_copy & lower.tri(is_copy), arr.ind = TRUE)
  if (nrow(at) > 0) colnames(others)[at[1, ]]
}
