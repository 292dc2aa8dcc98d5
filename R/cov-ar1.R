# AR(1) by position, and at given times. At given times the step works with the correlation across
# the shortest gap, its `unit`, so that the fit is the same in any units of time. Only the reported
# rho is per unit of time.

#' @rdname structures
#' @export
cov_ar1 <- function(times = NULL, heterogeneous = FALSE) {
  structure <- if (is.null(times)) {
    new_structure("ar1")
  } else if (is.character(times)) {
    new_structure("own_times", column = as_time_column(times))
  } else {
    new_structure("timed", times = as_times(times))
  }
  with_variances(structure, heterogeneous)
}

#' @export
uses_lags.cov_ar1 <- function(structure) TRUE

#' @export
describe_structure.cov_ar1 <- function(structure) "AR(1)"

#' @export
plan_structure.cov_ar1 <- function(structure, side) plan_ar1(structure, side, side$kept)

# `positions` are at least 1 apart. `example` is a value of rho.
plan_ar1 <- function(structure, side, positions, is_signed = TRUE, example = 0.61) {
  step <- list(kind = "ar1", positions = positions, is_signed = is_signed, basis = side$basis)
  plan_formula(
    structure, step, min(side$order, 2), c(variance = 1, rho = example),
    floor = c(0, if (is_signed) -1 else 0), ceiling = c(Inf, 1)
  )
}

# Those of an AR(1), with or without variances of its own. NULL for any other structure.
lag_positions <- function(side) (side$structure$inner %||% side)$structure$step[["positions"]]

as_time_column <- function(times) {
  if (length(times) != 1 || is.na(times) || !nzchar(times)) {
    refuse_argument("times", "a vector of numbers or dates, or the name of one column", times)
  }
  unname(times)
}

#' @export
describe_structure.cov_own_times <- function(structure) {
  paste("AR(1) in", backtick(structure$column))
}

#' @export
plan_structure.cov_own_times <- function(structure, side) {
  abort(
    "`cov_ar1(\"", structure$column, "\")` reads each subject's own times from a column of a data ",
    "frame, which only `matnorm_lm()` can do, for its rows or columns. Here, give `times` as a ",
    "number or date for each ", side$noun, "."
  )
}

as_times <- function(times) {
  labels <- names(times)
  if (inherits(times, c("Date", "difftime"))) times <- as.double(times)
  if (!is.numeric(times) || length(dim(times)) > 1) {
    refuse_argument("times", "a vector of numbers or dates, one for each row or column", times)
  }
  times <- stats::setNames(as_numbers(times, "times"), labels)
  check_distinct_names(times, "times")
  sequence <- order(times)
  tie <- which(diff(times[sequence]) <= 1e-10 * diff(range(times)))[1]
  if (!is.na(tie)) {
    abort(
      "`times` holds ", format(times[[sequence[tie]]]), " twice, at ",
      name_items("position", sort(sequence[tie + 0:1]), labels), ", which would make the two ",
      "perfectly correlated. Give each row or column a time of its own."
    )
  }
  times
}

#' @export
describe_structure.cov_timed <- function(structure) {
  ends <- vapply(range(structure$times), format, "", digits = 4)
  paste("AR(1) at", count_of(length(structure$times), "time"), "from", ends[1], "to", ends[2])
}

#' @export
plan_structure.cov_timed <- function(structure, side) {
  times <- times_of(structure, side)
  gaps <- diff(sort(times))
  # Only a chain in whole steps can alternate in sign.
  is_signed <- all(abs(gaps - round(gaps)) < rounding_tolerance) && any(round(gaps) == 1)
  times <- times[side$kept] - min(times[side$kept])
  gaps <- if (length(times) > 1) diff(sort(times)) else 1
  unit <- if (is_signed) 1 else min(gaps)
  positions <- if (is_signed) round(times) else times / unit
  plan <- plan_ar1(structure, side, positions, is_signed, 0.61^(unit / stats::median(gaps)))
  plan[c("unit", "gaps")] <- list(unit, c(1, unit))
  if (is.null(side$basis)) plan$sequence <- order(times)
  plan
}

# By label where both have labels, and otherwise by position.
times_of <- function(structure, side) {
  times <- structure$times
  if (is.null(names(times)) || is.null(side$labels)) {
    check_one_each(times, side, "times")
    return(unname(times))
  }
  at <- match(side$labels, names(times))
  is_wrong <- is.na(at) | duplicated(at)
  if (any(is_wrong)) {
    abort(
      "`times` is named, but has no time of its own for ",
      name_items(side$noun, which(is_wrong), side$labels), ". Name the times by the labels of the ",
      side$noun, "s, or give them in order without names."
    )
  }
  unname(times[at])
}

#' @export
report_parameters.cov_timed <- function(side, factor) {
  plan <- side$structure
  correlation <- theta_of(side, factor)[2]
  rho <- parameters_of(side, factor)[["rho"]]
  if (plan$step$is_signed || side$order == 1) {
    return(invisible())
  }
  if (correlation == 0) {
    inform(
      "`rho` of `", side$symbol, "` is 0, the least that these times allow: neighbouring ",
      side$noun, "s show no positive correlation. It has no standard error there."
    )
  } else if (rho == 0 || rho > 1 - 1e-12) {
    warn(
      "`rho` of `", side$symbol, "`, per unit of time, rounds to ", round(rho), ". The ",
      "factor is right, with a correlation of ", format(correlation, digits = 3),
      " across a gap of ", format(plan$unit, digits = 3), ". To see `rho`, give `times` in ",
      if (rho == 0) "shorter" else "longer", " units."
    )
  }
}
