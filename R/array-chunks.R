# A model matrix that is too large to hold. It has the `dim`, labels and attributes of one, and
# builds the rows that it is asked for.

# The entries that are built at a time.
chunk_entries <- 1e6

# `terms` have no response. A small matrix is built at once.
chunked_matrix <- function(terms, frame, contrasts, width) {
  if (width * nrow(frame) <= chunk_entries) {
    return(stats::model.matrix(terms, frame, contrasts))
  }
  build <- function(lines) stats::model.matrix(terms, frame[lines, , drop = FALSE], contrasts)
  first <- build(1)
  structure(
    list(build = build, count = nrow(frame), names = colnames(first)),
    assign = attr(first, "assign"), contrasts = attr(first, "contrasts"), class = "matstein_chunks"
  )
}

#' @export
dim.matstein_chunks <- function(x) c(x$count, length(x$names))

#' @export
dimnames.matstein_chunks <- function(x) list(NULL, x$names)

# All of a model matrix of either kind, or its rows for some distinct `lines` in their order.
matrix_rows <- function(Z, lines = seq_len(nrow(Z))) {
  if (is.list(Z)) Z$build(lines) else if (length(lines) < nrow(Z)) Z[lines, , drop = FALSE] else Z
}

# From `total`, applies f(total, rows, at) to each chunk of the rows, which are those of lines[at].
fold_rows <- function(Z, lines, total, f) {
  for (at in batches_of(length(lines), max(chunk_entries %/% ncol(Z), 2 * ncol(Z)))) {
    # R lets garbage pile up in proportion to what it holds.
    if (at[1] > 1) gc(verbose = FALSE, full = FALSE)
    total <- f(total, matrix_rows(Z, lines[at]), at)
  }
  total
}
