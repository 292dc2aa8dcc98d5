# Independent tasks, run wherever future::plan() says.

# No plan can have been set unless future is loaded or configured, and loading it takes time.
has_workers <- function() {
  is_planned <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  is_planned && !inherits(future::plan(), "sequential")
}

# lapply(seq_len(count), task). Each task has its own seed from R's generator, so that the
# results, and the generator's state afterwards, are the same at any number of workers.
run_tasks <- function(count, task, name, progress = interactive()) {
  seeds <- sample.int(.Machine$integer.max, count)
  state <- get(".Random.seed", globalenv())
  on.exit(assign(".Random.seed", state, globalenv()))
  advance <- progress_counter(name, count, progress)
  kind <- RNGkind()
  if (!has_workers()) {
    return(run_batch(seq_len(count), seeds, task, kind, advance))
  }
  batches <- split(seq_len(count), ceiling(seq_len(count) * min(count, worker_count()) / count))
  futures <- lapply(batches, function(batch) {
    start_future(run_batch, list(batch, seeds, task, kind), name)
  })
  results <- lapply(futures, function(future) {
    values <- collect_future(future, name)
    advance(length(values))
    values
  })
  unlist(results, recursive = FALSE, use.names = FALSE)
}

run_batch <- function(batch, seeds, task, kind, advance = function() NULL) {
  if (!identical(RNGkind(), kind)) suppressWarnings(RNGkind(kind[1], kind[2], kind[3]))
  lapply(batch, function(index) {
    set.seed(seeds[index])
    on.exit(advance())
    task(index)
  })
}

# A batch scheduler reports no limit.
worker_count <- function() min(future::nbrOfWorkers(), 1000)

# do.call(fun, arguments) on a worker, with this session's choice of kernel.
start_future <- function(fun, arguments, label, globals = list(), packages = NULL) {
  job <- list(fun = fun, arguments = arguments, kernel = getOption("matstein.kernel"))
  with_worker_errors(label, future::future(
    quote(.matstein_run(.matstein_job)),
    substitute = FALSE, seed = NULL, label = label, packages = packages,
    globals = c(globals, list(.matstein_run = run_job, .matstein_job = job))
  ))
}

run_job <- function(job) {
  previous <- options(matstein.kernel = job$kernel, matstein.threads = 1L)
  on.exit(options(previous))
  do.call(job$fun, job$arguments, quote = TRUE)
}

collect_future <- function(future, label) with_worker_errors(label, future::value(future))

with_worker_errors <- function(label, expr) {
  withCallingHandlers(expr, FutureError = function(error) {
    abort(
      "A worker died or could not be reached (", label, "), so there is no result. ",
      "The future package says: ", conditionMessage(error)
    )
  })
}
