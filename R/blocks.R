# `f(i, j)`, for a function that gives one value for each pair. R does not look for an interrupt
# inside a vector operation, and a large factor has millions of entries.
in_blocks <- function(i, j, f, size = 50000) {
  if (length(i) <= size) {
    return(f(i, j))
  }
  unlist(lapply(seq(1, length(i), by = size), function(first) {
    cpp_check_interrupt()
    block <- first:min(first + size - 1, length(i))
    f(i[block], j[block])
  }))
}
