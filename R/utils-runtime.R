# How the C++ core runs: on which kernels, on how many threads, and whether with R's BLAS.

engine <- function(threads = default_threads()) {
  kernel <- getOption("matstein.kernel")
  kernels <- cpp_kernels()
  kernel <- if (is.null(kernel)) kernels[1] else as_choice(kernel, "matstein.kernel", kernels)
  if (threads > 1) threads <- min(threads, count_in_variable("OMP_THREAD_LIMIT"))
  blas <- getOption("matstein.blas")
  blas <- if (is.null(blas)) blas_is_faster(kernel) else as_flag(blas, "matstein.blas")
  list(kernel = kernel, threads = threads, blas = blas)
}

describe_engine <- function(source, threads) c(list(source = source), engine(threads))

default_threads <- function() {
  threads <- getOption("matstein.threads")
  if (!is.null(threads)) {
    return(as_count(threads, "matstein.threads"))
  }
  count_in_variable("OMP_NUM_THREADS") %||% 2L
}

# The algebra around the loop takes its threads from the option, which this sets until `frame` ends.
local_threads <- function(control, frame = parent.frame()) {
  restore <- call("options", options(matstein.threads = control$threads))
  do.call(on.exit, list(restore, add = TRUE, after = FALSE), envir = frame)
}

with_threads <- function(control, expr) {
  local_threads(control)
  expr
}

# As OpenMP reads it: the first of a list, and NULL unless that is a positive whole number.
count_in_variable <- function(name) {
  value <- Sys.getenv(name)
  if (nzchar(value) && grepl("^ *0*[1-9][0-9]{0,8} *(,|$)", value)) {
    as.integer(sub(",.*", "", value))
  }
}

# A tuned BLAS wins where it has arithmetic units that the kernels lack: wider vectors than the
# portable ones, or Apple's matrix unit. A timing would make results differ from run to run.
blas_is_faster <- function(kernel, library = blas_library()) {
  apple <- "accelerate|veclib"
  others <- "openblas|flexiblas|(lib|/)(mkl|blis|armpl)"
  switch(kernel,
    portable = grepl(paste0(apple, "|", others), tolower(library)),
    neon = grepl(apple, tolower(library)),
    FALSE
  )
}

# Asking R each time would add a quarter to the time of a small fit.
blas_library <- local({
  path <- NULL
  function() path %||% (path <<- extSoftVersion()[["BLAS"]])
})

.onUnload <- function(libpath) { # nolint: object_name_linter. R gives the name.
  cpp_end_threads()
  library.dynam.unload("matstein", libpath)
}
