# Threads, forks and very long arrays: src/linalg/thread_pool.cpp, as a user meets it.

# Each runs in a new process, which has no threads left from other tests.
in_new_process <- function(fun, ...) {
  skip_without_processes()
  skip_if_not_installed("callr")
  skip_if(cpp_thread_limit() < 2, "there is only one thread")
  unset <- c(OMP_NUM_THREADS = "", OMP_THREAD_LIMIT = "")
  env <- c(callr::rcmd_safe_env(), ..., unset)
  callr::r(fun, env = env[!duplicated(names(env))], timeout = 120)
}

single_blas <- c(OPENBLAS_NUM_THREADS = "1", MKL_NUM_THREADS = "1")

threads_started <- function() {
  count <- function() length(list.files("/proc/self/task"))
  loadNamespace("matstein")
  before <- count()
  options(matstein.threads = 1)
  x <- matstein::rmatnorm(3000, Psi = diag(8), Sigma = diag(9))
  moments <- matstein::matrix_moments(x)
  shards <- matstein::matrix_shards(list(x, replace(x, 1, NA)), identity)
  tall <- matstein::rmatnorm(100, Psi = diag(150), Sigma = diag(4))
  centring <- diag(150) - 1 / 150
  options(matstein.threads = NULL)
  vapply(1:2, function(threads) {
    control <- matstein::flipflop_control(threads = threads)
    matstein::flipflop(x, row_mask = diag(8) - 1 / 8, control = control)
    matstein::flipflop(moments, row_mask = diag(8) - 1 / 8, control = control)
    matstein::flipflop(shards, control = control)
    matstein::flipflop(tall, row_structure = "toeplitz", row_mask = centring, control = control)
    matstein::fit_matt(x, df = 5, control = control)
    matstein::matnorm_mcd(x, starts = 2, calibrate = FALSE, row_mask = diag(8) - 1 / 8,
      control = control
    )
    matstein::matnorm_da(x, gl(2, 1500), row_mask = diag(8) - 1 / 8, control = control)
    count() - before
  }, 0)
}

test_that("one thread starts no other, and OMP_THREAD_LIMIT is honoured", {
  skip_if_not(dir.exists("/proc/self/task"), "threads cannot be counted")
  expect_identical(in_new_process(threads_started, single_blas), c(0, 1))
  expect_identical(in_new_process(threads_started, single_blas, OMP_THREAD_LIMIT = "1"), c(0, 0))
})

test_that("the MCD's search starts no more threads than there are cores", {
  skip_if_not(dir.exists("/proc/self/task"), "threads cannot be counted")
  started <- in_new_process(function() {
    x <- matstein::rmatnorm(100, Psi = diag(4), Sigma = diag(5))
    before <- length(list.files("/proc/self/task"))
    matstein::matnorm_mcd(x, calibrate = FALSE, control = list(threads = 1000))
    length(list.files("/proc/self/task")) - before
  }, single_blas)
  expect_lt(started, cpp_thread_limit())
})

test_that("a fit in a fork, after a fit on threads, neither hangs nor differs", {
  skip_on_os("windows")
  fits <- in_new_process(function() {
    x <- matstein::rmatnorm(200, Psi = diag(40), Sigma = diag(30))
    fit <- function(...) matstein::flipflop(x, control = list(threads = 2))$Psi_hat
    c(list(fit()), parallel::mclapply(1:2, fit, mc.cores = 2), list(fit()))
  })
  expect_identical(fits, rep(fits[1], 4))
})

test_that("a fork that is the first to load the package answers, after OpenMP in its parent", {
  skip_on_os("windows")
  skip_if_not_installed("mgcv")
  answers <- in_new_process(function() {
    x <- array(stats::rnorm(40 * 30 * 200), c(40, 30, 200))
    mgcv::slanczos(tcrossprod(x[, , 1]), k = 2, nt = 2)
    job <- parallel::mcparallel(matstein::flipflop(x)$Psi_hat)
    in_child <- parallel::mccollect(job, wait = FALSE, timeout = 60)
    if (is.null(in_child)) tools::pskill(job$pid, tools::SIGKILL)
    list(in_child[[1]], matstein::flipflop(x)$Psi_hat)
  })
  expect_identical(answers[[1]], answers[[2]])
})

test_that("unloading ends the threads, in a fork too, and the package loads again", {
  skip_if_not(dir.exists("/proc/self/task"), "threads cannot be counted")
  counts <- in_new_process(function() {
    before <- length(list.files("/proc/self/task"))
    count <- function() {
      # The system lists a thread for a moment after it has ended.
      Sys.sleep(0.1)
      length(list.files("/proc/self/task")) - before
    }
    x <- array(stats::rnorm(40 * 30 * 200), c(40, 30, 200))
    replicate(2, {
      matstein::flipflop(x)
      in_fork <- parallel::mccollect(parallel::mcparallel(is.null(unloadNamespace("matstein"))))
      loaded <- count()
      unloadNamespace("matstein")
      c(loaded, count(), in_fork[[1]])
    })
  }, single_blas)
  expect_equal(counts, cbind(c(1, 0, TRUE), c(1, 0, TRUE)))
})

test_that("a thread that waits long for its turn changes nothing", {
  set.seed(2)
  x <- array(stats::rnorm(8 * 1600), c(40, 40, 8))
  x[1:19, , 1] <- NA
  start <- list(Psi = ar1(40, 0.5), Sigma = ar1(40, 0.2), M = matrix(0, 40, 40), df = Inf)
  update_on <- function(threads) {
    cpp_raw_update(sample_source(x, NULL, TRUE), "rows", NULL, start, engine(threads))
  }
  expect_identical(update_on(2L), update_on(1L))
})

# R maps the file, which is nearly all one hole, so neither memory nor disk need hold 17 GB.
mapped_sample <- function(head, tail, count, file) {
  connection <- file(file, "wb")
  writeBin(as.vector(head), connection)
  seek(connection, 8 * (count * prod(dim(head)[1:2]) - length(tail)), rw = "write")
  writeBin(as.vector(tail), connection)
  close(connection)
  x <- .Internal(mmap_file(file, "double", TRUE, FALSE, FALSE))
  dim(x) <- c(dim(head)[1:2], count)
  x
}

test_that("an array of more than 2^31 cells is read to its end", {
  skip_if_not(nzchar(Sys.getenv("MATSTEIN_TEST_HUGE")), "set MATSTEIN_TEST_HUGE to read 17 GB")
  skip_on_os("windows")
  set.seed(1)
  ends <- rmatnorm(40, Psi = ar1(4, 0.5), Sigma = ar1(4, -0.3))
  count <- 2^27 + 20
  x <- mapped_sample(ends[, , 1:20], ends[, , 21:40], count, withr::local_tempfile())
  expected <- flipflop(ends, mean = "zero")
  fit <- flipflop(x, mean = "zero")
  expect_equal(fit$n, count)
  expect_equal(fit$Psi_hat * count / 40, expected$Psi_hat, tolerance = 1e-6)
  expect_equal(fit$Sigma_hat, expected$Sigma_hat, tolerance = 1e-6)
  panels <- sample_source(x, 0 * fit$M_hat, FALSE)
  expect_equal(cpp_raw_update(panels, "rows", NULL, fit$working, engine()) * count / 40,
    expected$Psi_hat,
    tolerance = 1e-6
  )
  x <- mapped_sample(ends, c(Inf, 0), count, withr::local_tempfile())
  expect_refusal(check_finite(x, "x"), "Inf at row 3, column 4, observation 134217748")
})
