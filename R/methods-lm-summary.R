#' Summarise a regression
#'
#' The coefficients with their tests, and the parameters of the covariance with their errors.
#'
#' A wrong covariance model gives wrong standard errors. So the summary compares each with the plain
#' sandwich error, and names those where the sandwich is over 20% larger, and too large for chance.
#' Then look for a better covariance, as `vignette("regression")` does. `inference = "sandwich"`
#' corrects the errors, but not the bias that a wrong covariance causes under dropout.
#'
#' @param object,x (`matnorm_lm`, or its summary) A fit from [matnorm_lm()].
#' @param digits (count) How many significant digits to print.
#' @param most (count or `NULL`) The most coefficients to print, which are shared among the terms.
#'   `NULL` is 100 for a summary and 40 for a fit, and ten for a term if they do not all fit.
#' @param ... (none) Unused.
#' @return A list of class `summary.matnorm_lm`:
#' * `coefficients`: a matrix of `Estimate`, `Std. Error`, `df`, `t value` and `Pr(>|t|)`, without
#'   the coefficients that `aliased` marks.
#' * `assign`: the number of each one's term, as in [lm()].
#' * `covariance`: a data frame of the covariance's parameters, with `estimate` and `std.error`.
#'   Past 600 it is `NULL`, and [tidy()][tidy.matnorm_lm] gives it.
#' * `variances`: the same, as it is printed. With one response, it is in the data's units.
#' * `doubted`: the sandwich error over the model's, for the coefficients where they disagree.
#' @seealso [anova()][anova.matnorm_lm] tests whole terms.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' fit
#' summary(fit)$coefficients
#' @export
summary.matnorm_lm <- function(object, ...) {
  check_dots_empty(...)
  fit <- as_inferred_lm(object)
  is_estimable <- fit$design$is_estimable
  table <- coefficient_tests(fit)
  if (!all(is_estimable)) table <- table[is_estimable, , drop = FALSE]
  doubted <- if (!is_sandwich(fit$inference) && fit$n > 1) {
    if (is_balanced(fit$design)) doubted_cell_errors(fit) else fit$uncertainty$doubted
  }
  at <- which(!is.na(doubted))
  is_short <- count_covariances(fit) <= most_checked_parameters
  summary <- list(
    call = fit$call, description = describe_lm_fit(fit), inference = fit$inference,
    coefficients = table, aliased = stats::setNames(!is_estimable, names(fit$coefficients)),
    covariance = if (is_short) parameter_table(fit),
    variances = if (is_short) parameter_table(fit, in_data_units = TRUE),
    doubted = stats::setNames(as.double(doubted[at]), rownames(table)[at]),
    assign = coefficient_terms(fit)[is_estimable], format_version = 1L
  )
  class(summary) <- "summary.matnorm_lm"
  summary
}

#' @rdname summary.matnorm_lm
#' @export
print.summary.matnorm_lm <- function(x, digits = 4, most = NULL, ...) {
  digits <- as_count(digits, "digits", max = 22)
  # A summary from an earlier release does not have the terms.
  assign <- x$assign %||% integer(nrow(x$coefficients))
  shown <- x$coefficients[some_of_each(assign, most, 100), , drop = FALSE]
  writeLines(c(x$description, "", paste0("Coefficients (", inference_names[[x$inference]], "):")))
  shown[, "df"] <- round(shown[, "df"], 1)
  stats::printCoefmat(
    shown, digits = digits, cs.ind = 1:2, tst.ind = 4, zap.ind = 3, has.Pvalue = TRUE
  )
  note_hidden(nrow(x$coefficients) - nrow(shown), "coefficient")
  if (any(x$aliased)) {
    write_wrapped(
      "Aliased, and so not estimated: ", enumerate(names(which(x$aliased)), most = 5), "."
    )
  }
  if (length(x$doubted) > 0) {
    ratios <- sort(x$doubted, decreasing = TRUE)
    write_wrapped(
      "The sandwich gives larger errors than the model for ",
      enumerate(paste0(names(ratios), " (by ", round(100 * (ratios - 1)), "%)"), most = 4),
      ". The covariance model may be wrong: try a richer one. `inference = \"sandwich\"` corrects ",
      "the errors, but not a bias from dropout."
    )
  }
  if (!is.null(x$covariance)) print_covariances(x$variances %||% x$covariance, digits)
  invisible(x)
}

coefficient_terms <- function(fit) {
  assign <- attr(lm_chunks(fit), "assign")
  grid <- coefficient_grid(fit$layout, length(assign))
  assign[col(grid)[order(grid)]]
}

# The coefficients to print: the first of each term, then the second of each, and so on.
some_of_each <- function(assign, most, room) {
  turn <- stats::ave(assign, assign, FUN = seq_along)
  if (length(turn) > room) room <- min(room, sum(turn <= 10))
  sort(utils::head(order(turn), as_count(most %||% room, "most")))
}

write_wrapped <- function(...) writeLines(c("", strwrap(paste0(...))))

note_hidden <- function(count, noun) {
  if (count > 0) cat("and ", count_of(count, paste("more", noun)), "\n", sep = "")
}

print_covariances <- function(table, digits) {
  shown <- utils::head(table, 2 * most_printed)
  cat("\nCovariance parameters:\n")
  values <- cbind(Estimate = shown$estimate, `Std. Error` = shown$std.error)
  print(`rownames<-`(values, shown$term), digits = digits)
  note_hidden(nrow(table) - nrow(shown), "parameter")
}

#' @rdname summary.matnorm_lm
#' @export
print.matnorm_lm <- function(x, digits = 4, most = NULL, ...) {
  fit <- as_lm(x, "x")
  digits <- as_count(digits, "digits", max = 22)
  shown <- fit$coefficients[some_of_each(coefficient_terms(fit), most, 40)]
  writeLines(c(describe_lm_fit(fit), "", "Coefficients:"))
  print(shown, digits = digits)
  note_hidden(length(fit$coefficients) - length(shown), "coefficient")
  for (term in fitted_terms(fit)) print_term(term, fit, digits)
  invisible(x)
}

print_term <- function(term, fit, digits) {
  is_pair <- length(term$matrices) == 2 && min(fit$layout$dim[1:2]) > 1
  if (is_pair && has_one_pair(fit$covariance)) {
    print_factor(fit$Psi_hat, fit$row_parameters, fit$model$rows, digits)
    return(print_factor(fit$Sigma_hat, fit$col_parameters, fit$model$cols, digits))
  }
  title <- switch(term$role,
    random = paste("Covariance of the effects of", term$name),
    nugget = "Nugget",
    residual = paste0("Residual covariance", if (!is.null(term$label)) " in group ", term$label)
  )
  shown <- Map(`%||%`, term$parameters, term$matrices)
  if (length(shown) == 2 && !is_pair) {
    is_named <- !all(vapply(term$parameters, is.null, NA))
    shown <- list(
      if (is_named) residual_parameters(fit, term$label) else residual_covariance(term, 1, fit)
    )
  }
  Map(print_corner, shown, paste0(title, if (is_pair) c(", rows", ", columns")), digits)
}

# The start of a matrix, or of some parameters.
print_corner <- function(x, title, digits) {
  cat("\n", title, ":\n", sep = "")
  kept <- seq_len(min(NROW(x), most_printed))
  print(if (is.matrix(x)) x[kept, kept, drop = FALSE] else x[kept], digits = digits)
  note_hidden(NROW(x) - length(kept), if (is.matrix(x)) "row" else "parameter")
}

describe_lm_fit <- function(fit) {
  covariance <- fit$covariance
  details <- c(
    Formula = deparse1(fit$formula),
    Random = if (length(covariance$random) > 0) {
      paste(unlist(Map(describe_random, covariance$random, fit$inputs$effects)), collapse = "; ")
    },
    describe_residual(fit),
    Group = if (!is.null(covariance$group)) {
      paste(count_of(length(fit$inputs$group$labels), "level"), "of", fit$inputs$group$name)
    },
    Nugget = if (covariance$nugget) "yes",
    Weights = if (!is.null(fit$weights)) deparse(fit$call[["weights"]], 60)[1],
    Missing = if (is.null(covariance$times)) describe_missing(fit, length(fit$errors)),
    Dropped = if (fit$n_dropped > 0) {
      paste(count_of(fit$n_dropped, "line"), "with a missing covariate")
    },
    Fit = paste0(
      if (fit$method == "REML") "restricted ", "log-likelihood ",
      format(round(fit$loglik, 3), nsmall = 3), " with ", count_of(fit$n_parameters, "parameter")
    ),
    Status = describe_convergence(fit),
    Boundary = if (length(covariance$boundary) > 0) {
      gsub("`", "", enumerate(covariance$boundary, most = 3))
    }
  )
  size <- if (is.null(fit$inputs$subjects) && is.null(covariance$times)) {
    paste("of size", shape_of(fit$layout$dim[1:2]))
  } else {
    paste("with", count_of(fit$n_cells, "value"))
  }
  title <- paste(
    "Matrix normal regression by", fit$method, "on", count_of(fit$n, "observation"), size
  )
  c(title, paste0("  ", format(paste0(names(details), ":")), " ", details))
}

describe_random <- function(term, effects) {
  structures <- paste(vapply(term$structures, describe_structure, ""), collapse = " by ")
  paste0(
    term$written, ", ", count_of(length(effects$levels$labels), "level"),
    if (!is.null(term$relation)) " with a relation",
    if (structures != "unstructured") paste0(", ", structures)
  )
}

describe_residual <- function(fit) {
  if (!fit$covariance$separable) {
    return(c(Cells = "unstructured"))
  }
  times <- fit$covariance$times
  describe <- function(side) {
    if (identical(times$role, side$prefix)) {
      describe_structure(times$structure)
    } else if (side$size > 1) {
      describe_side(side)
    }
  }
  c(Rows = describe(fit$model$rows), Columns = describe(fit$model$cols))
}
