# A span is the linear space of some templates, as src/estimate/structures/span.h takes it. It also
# holds its `rank` once masked, and which coefficients the mask leaves `unknown`.

span_of <- function(templates, side) {
  span <- c(templates, list(order = length(side$kept), basis = side$basis, gram_inverse = NULL))
  span$size <- length(span$names)
  # Under a projector, a coefficient is no longer an entry of the factor.
  span$holds_entries <- span$holds_entries && is.null(side$basis)
  inverse <- if (is.null(span$templates) && is.null(side$basis)) {
    counts <- tabulate(span$pattern, span$size)
    list(matrix = ifelse(counts > 0, 1 / counts, 0), rank = sum(counts > 0), unknown = counts == 0)
  } else {
    check_parameter_count(span$size, paste0("`", argument_of(side, "structure"), "`"))
    invert_gram(span_information(span, diag(side$order)), template_norms(span))
  }
  span$gram_inverse <- inverse$matrix
  c(span, inverse[c("rank", "unknown")])
}

# The span of a curved structure's derivatives, which are the columns of `templates`.
dense_span <- function(templates, side) {
  list(
    pattern = NULL, templates = templates, order = side$order, size = ncol(templates),
    basis = NULL, gram_inverse = NULL
  )
}

# The same where they would be too many to hold. The functions `member` and `traces` stand in for
# span_member() and span_traces(), and `information` for fisher_information(). Such a span may also
# mark the parameters that are `held` on a bound, which inference takes as known.
implicit_span <- function(side, size, member, traces, information) {
  list(side = side, size = size, member = member, traces = traces, information = information)
}

# A column for each template of a span that has no projector.
dense_templates <- function(span) {
  if (is.null(span$member)) {
    return(span$templates %||% (1 * outer(span$pattern, seq_len(span$size), "==")))
  }
  check_derivative_count(span$size, span$side)
  as_columns(lapply(seq_len(span$size), template_of, span = span))
}

template_of <- function(span, k) span_member(span, replace(numeric(span$size), k, 1))

# Templates of zeros and ones: `pattern` gives each entry the number of its template, or 0. `floor`
# is the least value of each coefficient.
new_pattern <- function(pattern, names, floor = -Inf, holds_entries = FALSE) {
  list(
    pattern = as.integer(pattern), templates = NULL, names = names, floor = floor,
    holds_entries = holds_entries
  )
}

entry_pattern <- function(is_free, side) {
  at <- upper_positions(is_free)
  pattern <- 0L * is_free
  pattern[at] <- pattern[at[, 2:1, drop = FALSE]] <- seq_len(nrow(at))
  new_pattern(pattern, entry_names(at, side), holds_entries = TRUE)
}

# Row by row from the diagonal.
upper_positions <- function(is_free) {
  unname(which(is_free & lower.tri(is_free, diag = TRUE), arr.ind = TRUE)[, 2:1, drop = FALSE])
}

entry_names <- function(at, side, prefix = "") {
  labels <- kept_labels(side)
  in_batches(at[, 1], at[, 2], function(i, j) {
    paste0(prefix, "[", labels[i], ",", labels[j], "]", recycle0 = TRUE)
  })
}

template_norms <- function(span) {
  if (is.null(span$templates)) tabulate(span$pattern, span$size) else colSums(span$templates^2)
}

span_member <- function(span, coefficients) {
  if (!is.null(span$member)) {
    return(span$member(coefficients))
  }
  cpp_span_combine(span, coefficients, engine())
}

span_traces <- function(span, x) {
  if (is.null(span$traces)) cpp_span_traces(span, x, engine()) else span$traces(x)
}

# tr(B_j K B_k K) for the metric K.
span_information <- function(span, metric) native(cpp_span_information(span, metric, engine()))

# That for the derivatives of a factor, whose inverse is the metric.
fisher_information <- function(span, precision) {
  if (is.null(span$information)) span_information(span, precision) else span$information(precision)
}

# Those of the member nearest to `x`.
span_coefficients <- function(span, x) {
  traces <- span_traces(span, x)
  inverse <- span$gram_inverse
  if (is.matrix(inverse)) drop(inverse %*% traces) else inverse * traces
}

# The coefficients of a positive definite member, by alternating between the span and the
# matrices with no eigenvalue under 1.
interior_point <- function(span, side) {
  target <- diag(side$order)
  for (round in seq_len(500)) {
    coefficients <- span_coefficients(span, target)
    member <- span_member(span, coefficients)
    if (isTRUE(cpp_factorize(member, engine())$condition < 1e10)) {
      return(coefficients)
    }
    spectrum <- spectrum_of(member)
    target <- times(spectrum$vectors, pmax(spectrum$values, 1) * t(spectrum$vectors))
  }
  abort(
    "No combination of the templates for `", side$symbol, "` is positive definite. ",
    "Add the identity to them."
  )
}

# Each derivative of a curved structure is a whole matrix.
check_derivative_count <- function(count, side) {
  if (count * side$order^2 > limits$directions) {
    abort(
      "The structure of `", side$symbol, "` has ", big_number(count), " parameters and ",
      big_number(side$order^2), " entries. To check what the data identify, their ",
      "product must be at most ", big_number(limits$directions),
      ". Use a structure with fewer parameters."
    )
  }
}
