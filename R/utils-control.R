#' Settings of the flip-flop iteration
#'
#' When a fit stops, where it starts, and how many threads it uses.
#' [matnorm_lm()] takes these too. Unless it fits an array by the flip-flop, its iterations are
#' Newton steps: `tol` then bounds the root mean square of a step's relative change in the
#' covariance, `maxit` counts the steps from each start, and `Psi_init` and `accelerate` affect only
#' the starting values.
#'
#' @param tol (number) The iteration stops when no factor changes by more than this. The change is
#'   measured after whitening by the new factor, so it is relative and free of units. On nearly
#'   collinear data the change stalls above `tol`, at the size of its rounding error, which
#'   also counts as convergence.
#' @param maxit (count) The most iterations. Running out of them is a warning.
#' @param Psi_init (numeric matrix or `NULL`) The row factor to start from. `NULL` takes the rows'
#'   variances, or the identity where `normalize = "none"`.
#' @param accelerate (flag) Whether to use Anderson acceleration. It changes the path, not the
#'   answer.
#' @param threads (count or `NULL`) The most threads to use. `NULL` takes the option
#'   `matstein.threads`, or else the environment variable `OMP_NUM_THREADS`, or else 2. The answer
#'   does not depend on it.
#' @param progress (flag) Whether work that lasts over a second shows a progress bar.
#' @return A list of class `flipflop_control`, for the `control` argument of [flipflop()].
#' @references \refWalker
#' @examples
#' x <- rmatnorm(50, Psi = diag(3), Sigma = diag(4))
#' flipflop(x, control = flipflop_control(tol = 1e-12, accelerate = FALSE))$iterations
#' @export
flipflop_control <- function(tol = 1e-8, maxit = 1000, Psi_init = NULL, accelerate = TRUE,
                             threads = getOption("matstein.threads"),
                             progress = interactive()) {
  control <- list(
    tol = as_number(tol, "tol", min = 0),
    maxit = as_count(maxit, "maxit"),
    Psi_init = if (!is.null(Psi_init)) as_symmetric(Psi_init, "Psi_init"),
    accelerate = as_flag(accelerate, "accelerate"),
    threads = as_count(threads %||% default_threads(), "threads"),
    progress = as_flag(progress, "progress")
  )
  class(control) <- "flipflop_control"
  control
}

as_control <- function(control) {
  if (inherits(control, "flipflop_control")) {
    return(control)
  }
  if (!is.list(control) || is.object(control)) {
    refuse_argument("control", "the result of `flipflop_control()`", control)
  }
  check_names(control, names(formals(flipflop_control)), "`control`")
  do.call(flipflop_control, control)
}

# For the many small fits inside a bootstrap, a test or a cross-validation.
quiet_control <- function(control) {
  control$progress <- FALSE
  if (has_workers()) control$threads <- 1L
  control
}
