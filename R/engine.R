# Which kernels the C++ core runs, and on how many threads.

engine <- function(threads = default_threads()) {
  kernels <- cpp_kernels()
  kernel <- getOption("matstein.kernel")
  list(
    kernel = if (is.null(kernel)) kernels[1] else as_choice(kernel, "matstein.kernel", kernels),
    threads = threads
  )
}

default_threads <- function() {
  threads <- getOption("matstein.threads")
  if (is.null(threads)) 2L else as_count(threads, "matstein.threads")
}

# left (X - centre) right' + shift for each X of a sample. NULL leaves that part out.
transform_sample <- function(x, left = NULL, right = NULL, centre = NULL, shift = NULL,
                             threads = default_threads()) {
  cpp_transform(x, centre, left, right, shift, engine(threads))
}
