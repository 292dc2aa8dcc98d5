# Rscript inst/benchmarks/shards.R [gigabytes, 10 by default]
# Fits a sample that never exists whole, in one process and on two local workers, each with one
# thread. Small matrices take one pass. Large ones take many, so they get a twentieth of the size.
# Peak memory is Linux's high-water mark of resident memory, and NA elsewhere.

shard_bytes <- 1e7

ar1 <- function(order, rho) rho^abs(outer(seq_len(order), seq_len(order), "-"))

# Drawing each cell would cost more than the fit, so shards resample a pool of observations. The
# pool's own fit is then the truth, and the error shows that the fit is right.
resampling_reader <- function(pool, count) {
  shape <- c(dim(pool)[1:2], count)
  pool <- matrix(pool, ncol = dim(pool)[3])
  function(k) {
    x <- pool[, sample.int(ncol(pool), count, replace = TRUE)]
    dim(x) <- shape
    x
  }
}

describe_sample <- function(rows, cols, gigabytes) {
  set.seed(1)
  pool <- matstein::rmatnorm(ceiling(2e5 / (rows * cols)), 5, ar1(rows, 0.6), ar1(cols, -0.4))
  count <- ceiling(shard_bytes / (8 * rows * cols))
  keys <- seq_len(max(2, round(gigabytes * 1e9 / shard_bytes)))
  list(
    shards = matstein::matrix_shards(keys, resampling_reader(pool, count)),
    truth = matstein::flipflop(pool)
  )
}

peak_megabytes <- function(process) {
  status <- file.path("/proc", process, "status")
  if (!file.exists(status)) {
    return(NA)
  }
  round(as.numeric(gsub("\\D", "", grep("^VmHWM", readLines(status), value = TRUE))) * 1024 / 1e6)
}

# Starts the workers and has them load matstein, so that the clock sees neither.
start_workers <- function(count) {
  if (count == 0) {
    return(NULL)
  }
  future::plan("multisession", workers = count)
  greet <- function(k) {
    future::future(packages = "matstein", {
      Sys.sleep(0.5)
      Sys.getpid()
    })
  }
  unlist(future::value(lapply(seq_len(count), greet)))
}

measure <- function(sample, workers) {
  processes <- start_workers(workers)
  on.exit(future::plan("sequential"))
  # Writing 5 here resets this process's high-water mark.
  if (file.exists("/proc/self/clear_refs")) cat("5", file = "/proc/self/clear_refs")
  control <- matstein::flipflop_control(threads = 1)
  time <- system.time(fit <- matstein::flipflop(sample$shards, control = control))
  list(
    fit = fit, seconds = time[["elapsed"]], session = peak_megabytes(Sys.getpid()),
    workers = vapply(processes, peak_megabytes, 0)
  )
}

relative_error <- function(x, truth) norm(x - truth, "F") / norm(truth, "F")

report <- function(rows, cols, gigabytes) {
  sample <- describe_sample(rows, cols, gigabytes)
  shared <- measure(sample, workers = 2)
  alone <- measure(sample, workers = 0)
  fit <- alone$fit
  factors <- c("Psi_hat", "Sigma_hat")
  error <- max(mapply(relative_error, fit[factors], sample$truth[factors]))
  cat(sep = "", sprintf(
    "\n%d x %d x %.0f: %.2f GB in %d shards, %d passes\n", rows, cols, fit$n,
    8 * rows * cols * fit$n / 1e9, length(sample$shards$shards),
    if (fit$engine$source == "moment") 1L else 1L + 2L * fit$iterations
  ), sprintf(
    "  one process: %6.1f s, peak %s MB\n", alone$seconds, alone$session
  ), sprintf(
    "  two workers: %6.1f s, peak %s MB in the session and %s MB in the workers\n",
    shared$seconds, shared$session, paste(shared$workers, collapse = " and ")
  ), sprintf(
    "  speed-up %.2f; identical estimates: %s; relative sampling error %.1e\n",
    alone$seconds / shared$seconds, identical(shared$fit$working, fit$working), error
  ))
}

local({
  gigabytes <- suppressWarnings(as.numeric(c(commandArgs(TRUE), 10)[1]))
  if (!isTRUE(gigabytes > 0)) stop("Give the size of the sample in gigabytes.", call. = FALSE)
  report(12, 10, gigabytes)
  report(64, 48, gigabytes / 20)
})
