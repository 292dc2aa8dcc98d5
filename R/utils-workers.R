# Independent tasks, run wherever future::plan() says.

# No plan can have been set unless future is loaded or configured, and loading it takes time.
has_workers <- function() {
  is_planned <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  is_planned && !has_plan("sequential")
}

has_plan <- function(kind) inherits(with_future("the plan", future::plan()), kind)

# A batch scheduler reports no limit.
worker_count <- function() {
  if (has_workers()) min(with_future("the plan", future::nbrOfWorkers()), 1000) else 1
}

# lapply(seq_len(count), task). Each task has its own seed from R's generator, so that the
# results, and the generator's state afterwards, are the same at any number of workers.
run_tasks <- function(count, task, name, progress = interactive(), needs = NULL) {
  results <- vector("list", count)
  advance <- progress_counter(name, count, progress)
  keep <- function(index, result) {
    results[index] <<- list(result)
    advance()
  }
  stream_tasks(seq_len(count), draw_seeds(count), task, keep, function(batch) name, needs = needs)
  results
}

draw_seeds <- function(count) sample.int(.Machine$integer.max, count)

# Calls take(k, task(inputs[[k]])) for each k in order, with the task under seeds[k] and on a
# worker if there are any. A future holds a batch of at most `most` tasks, and goes by
# label(batch). `needs` is from session_needs(), and `generator` from RNGkind(); NULL is the
# session's. R's generator is left as it was.
stream_tasks <- function(inputs, seeds, task, take, label, most = Inf, needs = NULL,
                         generator = NULL) {
  force(seeds)
  generator <- generator %||% RNGkind()
  keeping_generator(if (has_workers()) {
    job <- list(task = task, generator = generator, needs = needs %||% own_needs())
    stream_futures(job, inputs, seeds, take, label, most)
  } else {
    for (k in seq_along(inputs)) take(k, run_seeded(inputs[[k]], seeds[k], task, generator))
  })
  invisible()
}

stream_futures <- function(job, inputs, seeds, take, label, most) {
  job$version <- getNamespaceVersion("matstein")
  job$stop_file <- tempfile("matstein-stop-")
  start <- function(batch) {
    start_future(c(job, list(inputs = inputs[batch], seeds = seeds[batch])), label(batch))
  }
  finish <- function(batch, future) {
    outcome <- with_future(label(batch), future::value(future))
    for (remark in outcome$warnings) warning(remark)
    if (!is.null(outcome$error)) stop(outcome$error)
    for (k in seq_along(batch)) take(batch[k], outcome$results[[k]])
  }
  abandon <- function(futures) cancel_futures(futures, job$stop_file)
  slide_window(cut_batches(length(inputs), most), start, finish, 2 * worker_count(), abandon)
}

# The generator is chosen anew each time, since a task may have changed it.
run_seeded <- function(input, seed, task, generator) {
  force(input)
  use_generator(generator)
  set.seed(seed)
  task(input)
}

use_generator <- function(kind) {
  if (!identical(RNGkind(), kind)) suppressWarnings(RNGkind(kind[1], kind[2], kind[3]))
}

keeping_generator <- function(expr) {
  state <- globalenv()[[".Random.seed"]]
  kind <- RNGkind()
  on.exit({
    use_generator(kind)
    restore_generator(state)
  })
  expr
}

restore_generator <- function(state) {
  if (!is.null(state)) {
    assign(".Random.seed", state, globalenv())
  } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}

# Each future has a fixed cost, so there are few. Two for each worker even out their loads.
cut_batches <- function(count, most) {
  workers <- worker_count()
  batches <- min(count, workers * max(2, ceiling(count / most / workers)))
  unname(split(seq_len(count), ceiling(seq_len(count) * as.double(batches) / count)))
}

# No more than `width` results wait at once, however slow the oldest one is. After an error or an
# interrupt, abandon() gets what was started and not finished.
slide_window <- function(batches, start, finish, width, abandon = identity) {
  started <- vector("list", length(batches))
  on.exit(abandon(Filter(Negate(is.null), started)))
  for (k in seq_len(length(batches) + width - 1)) {
    if (k <= length(batches)) started[[k]] <- start(batches[[k]])
    oldest <- k - width + 1
    if (oldest >= 1) {
      finish(batches[[oldest]], started[[oldest]])
      started[oldest] <- list(NULL)
    }
  }
  on.exit()
}

start_future <- function(job, label) {
  # future's limit is there to catch data that are sent by accident, and these are not.
  previous <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(previous))
  with_future(label, future::future(
    quote(.matstein_run(.matstein_job)),
    substitute = FALSE, envir = baseenv(), seed = NULL, label = label,
    packages = union(job$needs$packages, "matstein"),
    globals = list(.matstein_run = run_job, .matstein_job = job)
  ))
}

# On a worker. The tasks' `warnings` and `error` come back as values beside their `results`, so
# that any condition which future signals is its own.
run_job <- function(job) {
  warnings <- list()
  keep <- function(warning) {
    warnings[[length(warnings) + 1]] <<- warning
    tryInvokeRestart("muffleWarning")
  }
  run <- function(k) {
    if (file.exists(job$stop_file)) abort("The work was cancelled.")
    run_seeded(job$inputs[[k]], job$seeds[k], job$task, job$generator)
  }
  run_all <- function() {
    version <- getNamespaceVersion("matstein")
    if (!identical(version, job$version)) {
      abort(
        "A worker has matstein ", version, ", and this session has ", job$version, ". ",
        "Install the same release for both, and start new workers."
      )
    }
    keeping_generator(with_needs(job$needs, lapply(seq_along(job$inputs), run)))
  }
  outcome <- tryCatch(
    list(results = withCallingHandlers(run_all(), warning = keep)),
    error = function(error) list(error = error),
    interrupt = function(interrupt) {
      list(error = attempt(abort("A worker was interrupted, so there is no result.")))
    }
  )
  c(outcome, list(warnings = warnings))
}

# A worker that can see `stop_file` stops before its next task. Only newer releases of future can
# also stop the task in hand. No failure here may hide the error that led here.
cancel_futures <- function(futures, stop_file) {
  quietly <- function(expr) tryCatch(suppressWarnings(expr), error = function(error) NULL)
  quietly(file.create(stop_file))
  if (!"cancel" %in% getNamespaceExports("future")) {
    return(invisible())
  }
  cancel <- getExportedValue("future", "cancel")
  is_running <- function(future) isFALSE(quietly(future::resolved(future)))
  # cancel() ends the worker's process. A new one is slow to start, so short tasks may finish.
  deadline <- Sys.time() + 2
  running <- Filter(is_running, futures)
  while (length(running) > 0 && Sys.time() < deadline) {
    Sys.sleep(0.02)
    running <- Filter(is_running, running)
  }
  for (future in running) quietly(cancel(future))
  # Asking after a cancelled future frees its worker.
  for (future in running) is_running(future)
}

# Every call into future goes through here. Its warnings are about its own workings.
with_future <- function(label, expr) {
  withCallingHandlers(suppressWarnings(expr), error = function(error) {
    # One future's failure can come to light while another waits for its worker.
    culprit <- (attr(error, "future") %||% error[["future"]])[["label"]] %||% label
    cause <- if (is_lost_worker(error)) {
      "A worker died or could not be reached"
    } else {
      "The workers could not do their work"
    }
    abort(
      cause, " (", culprit, "), so there is no result. `future::plan(\"sequential\")` works ",
      "without them, and setting the plan again after it starts new ones. ",
      "The future package says: ", conditionMessage(error)
    )
  })
}

# future has no class for a lost worker. run_job() catches an interrupt that a worker survives.
is_lost_worker <- function(error) {
  signs <- paste(
    "no longer alive", "failed to receive", "from the forked worker", "was terminated before",
    "(reading from|writing to) connection", "SIGPIPE",
    sep = "|"
  )
  if (!inherits(error, "FutureError") || inherits(error, "FutureCanceledError")) {
    return(FALSE)
  }
  inherits(error, "FutureInterruptError") || grepl(signs, conditionMessage(error))
}

# The convention of stats::simulate(): a seed leaves the generator as it was found.
with_seed <- function(seed, expr) {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  state <- get(".Random.seed", globalenv())
  if (is.null(seed)) {
    return(structure(expr, seed = state))
  }
  seed <- as_count(seed, "seed", min = -.Machine$integer.max)
  on.exit(restore_generator(state))
  set.seed(seed)
  structure(expr, seed = structure(seed, kind = as.list(RNGkind())))
}
