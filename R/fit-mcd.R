#' A fit that withstands outliers
#'
#' The reweighted matrix minimum covariance determinant, or MCD (Mayrhofer, Radojicic and Filzmoser,
#' 2025). It finds the most concentrated half of the sample, adds every observation that agrees with
#' that half, and fits the matrix normal to those. Almost half of the observations may be
#' arbitrarily wrong, where a single one can ruin [flipflop()].
#'
#' 1. **Search.** It looks for the `size` observations whose fit has the least
#'    \eqn{d \log\det\Psi + \nu \log\det\Sigma}{d log det Psi + nu log det Sigma}. From each of many
#'    small random subsets, it fits and keeps the nearest observations in turn. The best starts go
#'    on until no exchange that they try lowers the determinant. No such search is sure to find the
#'    least.
#' 2. **Reweighting.** Observations that are not outlying at 2.5% under the subset's fit join it
#'    in the final fit. That is scaled up for the 2.5% that it leaves out of clean data.
#' 3. **Flags.** An observation is an outlier if its p-value from [matnorm_outliers()] is below 2.5%
#'    under the final fit. So about 2.5% of clean data are flagged too.
#'
#' A seed gives one result at any number of threads. For a seed the fit is also affine equivariant:
#' data `A %*% X %*% B + C` give the same subset and flags.
#'
#' As with any MCD, a large cluster that is tighter than the rest has a small determinant too. Its
#' distance inflates few directions, while its tightness shrinks them all. In 5 x 12 matrices, 40%
#' of the sample with 0.3 times the spread is in the best subset even when every cell is shifted by
#' 100 standard deviations. Then much of the rest is flagged, and more `starts` do not help. So if
#' a large share is flagged, look for clusters with [matnorm_mixture()].
#'
#' @section Calibration:
#' A subset that was chosen for its small determinant makes every other observation look far. With
#' `calibrate = TRUE` the cut-off of step 2 comes from the same search in simulated clean samples.
#' Without it, the cut-off allows for the subset's size but not for its choice, and very small
#' samples or thin matrices get too many flags. The table gives the percentage of clean observations
#' flagged, with its Monte Carlo error. *New data* are scored by the calibrated fit. The seeded
#' script is `system.file("studies", "outliers.R", package = "matstein")`.
#'
#' | Sample | Missing | Calibrated | New data | Not calibrated |
#' | --- | --- | ---: | ---: | ---: |
#' | 5 x 12 x 30 | | 2.1 (0.3) | 3.0 (0.3) | 2.4 (0.3) |
#' | 5 x 12 x 60 | | 2.5 (0.3) | 2.8 (0.4) | 2.7 (0.3) |
#' | 5 x 12 x 130 | | 2.4 (0.3) | 2.5 (0.4) | 2.6 (0.3) |
#' | 5 x 12 x 60 | dropout | 2.3 (0.3) | 3.3 (0.5) | 2.9 (0.4) |
#' | 5 x 20 x 300 | | 2.6 (0.2) | 2.5 (0.3) | 2.7 (0.1) |
#' | 4 x 9 x 2000 | | 2.5 (0.1) | 2.2 (0.1) | 2.5 (0.1) |
#' | 15 x 15 x 30 | | 2.4 (0.3) | 2.7 (0.3) | 2.6 (0.3) |
#' | 5 x 12 x 15 | | 3.3 (0.3) | 2.7 (0.4) | 4.6 (0.5) |
#' | 2 x 2 x 30 | | 2.3 (0.3) | 3.2 (0.4) | 3.3 (0.5) |
#' | 1 x 6 x 50 | | 2.3 (0.3) | 2.6 (0.4) | 7.3 (0.8) |
#'
#' @section Missing cells:
#' The search uses the complete observations, so more than half of those must be clean. The others
#' are scored on the cells that they have, and join the final fit in the same way.
#'
#' @section Exact fits:
#' If `size` observations lie on a subspace, as when a row is constant in half of the sample, the
#' least determinant is zero. That is an error which names them, and holds them as its field
#' `subset`.
#'
#' @section Inference:
#' The observations of the final fit were chosen by their values, so they are no random sample.
#' `logLik()`, `anova()`, standard errors and the tests of fit are therefore refused. For those, or
#' for a structure, fit `flipflop(x, case_weights = !fit$outlier)`, and bear in mind that it takes
#' the choice as given.
#'
#' @param x (numeric array or list of matrices) The sample.
#' @param size (count, number or `NULL`) How many observations the subset holds, or their share from
#'   0.5 to 1. A larger one is more efficient and withstands fewer outliers. `NULL` withstands the
#'   most: \eqn{\lfloor (n + \lfloor \nu / d + d / \nu \rfloor + 2) / 2 \rfloor}{
#'   floor((n + floor(nu / d + d / nu) + 2) / 2)}, of the \eqn{n} complete observations.
#' @param starts (count) How many random subsets to start from. Each holds
#'   \eqn{\lfloor \nu / d + d / \nu \rfloor + 2}{floor(nu / d + d / nu) + 2} observations, and one
#'   must be clean, so long, thin matrices with many outliers need more.
#' @param calibrate (flag) Whether to simulate the cut-off for reweighting.
#' @param ... (any) `row_mask`, `col_mask`, `normalize` or `control`, as in [flipflop()].
#' @return A list of class `matnorm_mcd` and `matnorm_fit`. It has the fields of [flipflop()], where
#'   `case_weights` is 1 for the `n` observations of the final fit, and `loglik` is `NA`. It adds:
#' * `subset`: the positions of the observations that the search chose.
#' * `objective`: the log determinant of their fit.
#' * `outlier`: a flag for each observation.
#' @seealso [matnorm_outliers()], [cell_contributions()], [the methods][summary.matnorm_mcd] and
#'   `vignette("outliers")`. [fit_matt()] suits heavy tails rather than a few wrong observations.
#' @references \refMayrhofer \cr \refRousseeuw
#' @examples
#' set.seed(1)
#' x <- rmatnorm(60, Psi = diag(3), Sigma = 0.5^abs(outer(1:4, 1:4, "-")))
#' x[1, 2, 1:15] <- x[1, 2, 1:15] + 10
#' fit <- matnorm_mcd(x)
#' fit
#' plot(fit)
#' @export
matnorm_mcd <- function(x, size = NULL, starts = 500, calibrate = TRUE, ...) {
  given <- list(...)
  arguments <- mcd_arguments(given)
  starts <- as_count(starts, "starts", max = 1e6)
  calibrate <- as_flag(calibrate, "calibrate")
  data <- as_data(x)
  if (!is_in_memory(data)) {
    abort(
      "`matnorm_mcd()` chooses among the observations, so it needs them in memory, but `x` is ",
      "from `", class(data)[1], "()`. Fit a part of the data, and score the rest as `newdata`."
    )
  }
  control <- unclass(as_control(arguments$control))
  local_threads(control)
  choice <- choose_observations(data, arguments, control, size, starts, calibrate)
  arguments$case_weights <- choice$is_kept
  fit <- fit_data(data, arguments, match.call())
  fit <- rescale_reweighted(fit, max(1 - mcd_level, length(choice$subset) / choice$complete))
  x <- reduce_sample(data, fit$model)
  tails <- likelihood_distance_law(fit, x, choice$is_kept)(distances_from(x, fit$working))
  fit[c("subset", "objective")] <- choice[c("subset", "objective")]
  fit$outlier <- stats::setNames(are_flagged(tails, mcd_level), dimnames(data)[[3]])
  fit$search <- list(
    complete = choice$complete, starts = starts, calibrate = calibrate, format_version = mcd_format
  )
  recipe <- c(list(size = size, starts = starts, calibrate = calibrate), given)
  fit <- finish_fit(fit, "matnorm_mcd", recipe)
  class(fit) <- c("matnorm_mcd", class(fit))
  fit
}

mcd_format <- 1L

mcd_arguments <- function(given) {
  refused <- setdiff(names(formals(flipflop)), c("row_mask", "col_mask", "normalize", "control"))
  culprits <- intersect(names(given), refused)
  if (length(culprits) > 0) {
    abort(
      "`matnorm_mcd()` cannot take ", enumerate(backtick(culprits)), ": its search and its ",
      "calibration need single observations, a free mean and unstructured factors. Find the ",
      "outliers first, and then use `flipflop(x, case_weights = !fit$outlier, ...)`."
    )
  }
  complete_arguments(given, "`matnorm_mcd()`", refused)
}

# The raw fit, the number of `complete` observations, and whether each observation `is_kept`.
choose_observations <- function(data, arguments, control, size, starts, calibrate) {
  sides <- observed_sides(data, arguments, control)
  model <- as_model(arguments, sides)
  x <- reduce_sample(data, sides, control$threads)
  complete <- unname(which(colSums(is.na(x), dims = 2) == 0))
  n <- length(complete)
  size <- as_subset_size(size, n, dim(x))
  effort <- calibration_effort(n, starts)
  total <- starts + calibrate * effort$samples * effort$starts
  advance <- progress_counter("Searching", total + 1, control$progress)
  control[c("progress", "Psi_init")] <- list(FALSE, NULL)
  raw <- raw_mcd(select_cases(x, complete), model, size, starts, control, advance)
  if (!is.null(raw$failure)) refuse_exact_fit(raw, n, dimnames(data)[[3]])
  cutoff <- log(mcd_level)
  if (calibrate) cutoff <- calibrated_cutoff(model, n, size, effort, control, advance)
  tails <- raw_log_tails(x, raw, n)
  # The subset always stays, or a tight cluster inside it could be all that is left.
  is_kept <- replace(is.na(tails) | tails > cutoff, raw$subset, TRUE)
  c(raw, list(complete = n, is_kept = is_kept))
}

# Without the rows and columns that are always missing. The final fit says which those are.
observed_sides <- function(data, arguments, control) {
  sides <- as_sides(data, arguments$row_mask, arguments$col_mask)
  observed <- observe(data, sides, control)
  if (observed$n_missing == 0) {
    return(sides)
  }
  suppressMessages(without_unobserved(sides, observed$counts), "matstein_message")
}

# `n` counts the complete observations of a sample of dimensions `dim`.
as_subset_size <- function(size, n, dim) {
  least <- least_subset_size(dim[1:2])
  if (n < least) {
    abort(
      "Too few observations: `matnorm_mcd()` needs at least ", least, " complete ones of size ",
      shape_of(dim[1:2]), ", and `x` has ", n, ". ",
      if (n < dim[3]) "Mask the rows or columns that are often missing, or use " else "Use ",
      "`matnorm_outliers()` on a fit from `flipflop()` or `fit_matt()`."
    )
  }
  least <- max(least, ceiling(n / 2))
  if (is.null(size)) {
    return(max(least, (n + elemental_size(dim)) %/% 2))
  }
  if (is.numeric(size) && isTRUE(size >= 0.5 & size <= 1)) {
    return(max(least, ceiling(size * n - rounding_tolerance)))
  }
  if (!is.numeric(size) || !isTRUE(size >= least & size <= n & size == round(size))) {
    wanted <- paste0("a share from 0.5 to 1, or a whole number from ", least, " to ", n)
    refuse_argument("size", wanted, size)
  }
  size
}

# The fewest observations whose fit can judge both themselves and others.
least_subset_size <- function(shape) {
  can_judge <- function(size) {
    law <- normal_distance_law(array(0, c(shape, 2)), c(TRUE, FALSE), size, triangle_size(shape), 1)
    !anyNA(law(c(1, 1)))
  }
  size <- elemental_size(shape)
  while (!can_judge(size)) size <- size + 1
  size
}

refuse_exact_fit <- function(raw, n, labels) {
  failure <- raw$failure
  masks <- failure[intersect(c("row_mask", "col_mask"), names(failure))]
  abort(
    "This is an exact fit: at least ", length(raw$subset), " of the ", count_of(n, "observation"),
    " searched lie on a subspace, so their determinant is zero. They include ",
    name_items("observation", raw$subset, labels, most = 10), ". Among them: ",
    sub(",? so .*", "", conditionMessage(failure)), ". Mask the rows or columns involved, or ",
    "raise `size` above the number of such observations.",
    data = c(list(subset = raw$subset), masks)
  )
}

# `share` is how much of clean data the final fit holds.
rescale_reweighted <- function(fit, share) {
  multiple <- consistency_factor(share, length(fit$working$M))
  fit$working$Psi <- multiple * fit$working$Psi
  fit$Psi_hat <- multiple * fit$Psi_hat
  fit$loglik <- NA_real_
  fit
}
