# The longest that an interrupt has to wait, in the calls with the largest single steps.

suite_interrupts <- function() {
  if (.Platform$OS.type != "unix") stop("This suite needs Unix.", call. = FALSE)
  watch <- new.env()
  Rcpp::sourceCpp(file.path(folder, "watch.cpp"), env = watch)
  work <- long_calls(lines = 2000)
  report_each(names(work), function(name) {
    seen <- watch_call(work[[name]], watch)
    report(
      name,
      figure("watched for", seen$watched, "s"),
      figure("longest wait", seen$longest_wait, "s", at_most = 1)
    )
  })
}

long_calls <- function(lines) {
  x <- simulate_shape(c(lines, 10, lines / 2))
  dense <- ar1(lines, 0.5)
  centring <- diag(lines) - 1 / lines
  weighted <- flipflop(x, row_weights = dense, control = list(tol = 0.1))
  few <- simulate_shape(c(100, 2, 6))
  holed <- replace(simulate_shape(c(40, 30, 500)), stats::runif(6e5) < 0.2, NA)
  holed_fit <- flipflop(holed, control = list(tol = 1e-3))
  probes <- replicate(1300, crossprod(matrix(stats::rnorm(2500), 50)), simplify = FALSE)
  small <- simulate_shape(c(50, 4, 100))
  outlier <- replace(simulate_shape(c(lines / 2, lines / 2, 1)), 1, 1e9)
  list(
    plain = function() flipflop(x),
    weights = function() flipflop(x, row_weights = dense),
    projector = function() flipflop(x, row_mask = centring),
    Toeplitz = function() flipflop(x, row_structure = "toeplitz"),
    banded = function() flipflop(x, row_structure = cov_banded(2)),
    `AR(1)` = function() flipflop(x, row_structure = "ar1", row_mask = centring),
    sparse = function() flipflop(x, row_structure = cov_sparse(0.1)),
    `sparse, nearly singular` = function() flipflop(few, row_structure = cov_sparse(1e-4)),
    probes = function() projected_flipflop(small, "unstructured", "unstructured", W = probes),
    `missing cells` = function() flipflop(holed),
    `matrix T` = function() fit_matt(x),
    `weighted standard errors` = function() summary(weighted),
    `standard errors with holes` = function() stats::confint(holed_fit),
    `whitened residuals` = function() stats::residuals(weighted, "whitened"),
    `singular draws` = function() rmatnorm(1, 0, centring, diag(2)),
    `a far outlier's density` = function() dmatt(outlier, 5, 0, diag(lines / 2), diag(lines / 2)),
    bounds = function() list(matt_bound(9, dense, diag(2)), stein_factors(dense, diag(2), 2))
  )
}

# Ends the call after `most` seconds. R looks at its time limit where it looks for an interrupt.
watch_call <- function(run, watch, most = 20) {
  started <- Sys.time()
  watch$start_watch()
  setTimeLimit(elapsed = most)
  failure <- tryCatch(run(), error = identity, finally = setTimeLimit())
  seen <- watch$stop_watch()
  if (inherits(failure, "error") && Sys.time() < started + most) stop(failure)
  seen
}
