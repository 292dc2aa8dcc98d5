# The first look at the data. Whatever holds them, it gives the same list, in the coordinates of
# the fit:
#   count             the observations that hold anything
#   centre, variance  of each cell
#   counts, pairs     how often each cell, and each pair of lines, is seen; NULL if complete
#   source            where the loop gets its scatters: see src/bridge/source.h
#   careful_source    a slower source that loses fewer digits, or NULL
#   x                 the sample itself, where it is in memory

as_data <- function(x, arg = "x") {
  check_given(missing(x), arg)
  as_sample(x, arg)
}

observe <- function(data, sides, control) {
  observe_array(data, sides, control)
}

observe_array <- function(x, sides, control, arg = "x") {
  is_whole <- !is_masked(sides$rows) && !is_masked(sides$cols)
  if (!is_whole) check_finite(x, arg, allow_missing = TRUE)
  reduced <- if (is_whole) x else reduce_sample(x, sides, control$threads)
  observed <- survey_sample(reduced, control)
  if (!is.null(observed$counts)) {
    if (is_whole) check_finite(x, arg, allow_missing = TRUE)
    if (observed$count == 0) abort("`", arg, "` is an empty sample: every fitted cell is NA.")
  }
  observed
}

# `x` is in the coordinates of the fit already.
survey_sample <- function(x, control) {
  engine <- engine(control$threads)
  observed <- native(cpp_survey(x, engine))
  dropped <- observed$empty + 1L
  observed$count <- dim(x)[3] - length(dropped)
  if (length(dropped) > 0 && observed$count > 0) {
    return(c(survey_sample(x[, , -dropped, drop = FALSE], control), list(dropped = dropped)))
  }
  observed$x <- x
  observed$source <- sample_source(x, observed$centre, !is.null(observed$counts))
  if (observed$prefers_moment) {
    observed$careful_source <- observed$source
    moment <- native(cpp_second_moment(x, observed$centre, engine))
    observed$source <- list(kind = "moment", moment = moment, centre = observed$centre)
  }
  observed
}

# `centre` must be the sample mean.
sample_source <- function(x, centre, has_holes) {
  if (has_holes) list(kind = "missing", x = x) else list(kind = "panels", x = x, centre = centre)
}

missing_cells <- function(observed) {
  if (is.null(observed$counts)) 0 else sum(observed$count - observed$counts)
}

report_dropped <- function(observed, data) {
  if (length(observed$dropped) > 0) {
    inform(
      "Dropping ", name_lines("observation", observed$dropped, dimnames(data)[[3]], most = 10),
      ": every fitted cell is NA."
    )
  }
}
