#' matstein: matrix normal estimation and Stein's method
#'
#' A sample is a \eqn{\nu \times d \times n}{nu x d x n} array, or a list of matrices. `Psi` is the
#' covariance factor of the rows, `Sigma` that of the columns, and `M` the mean. Start with
#' `vignette("matstein")` and [flipflop()].
#'
#' @section Conditions:
#' Errors inherit from `matstein_error`, warnings from `matstein_warning` and messages from
#' `matstein_message`.
#'
#' @section Options:
#' * `matstein.threads` (count): the most threads to use. The default is the environment variable
#'   `OMP_NUM_THREADS`, or else 2, and `OMP_THREAD_LIMIT` caps any number. Results do not depend on
#'   it.
#' * `matstein.kernel` (string): `"avx512"`, `"avx2"`, `"neon"` (64-bit ARM) or `"portable"`. The
#'   default is the fastest that the processor has.
#' * `matstein.blas` (flag): whether large products go to R's BLAS, on the BLAS's own threads. By
#'   default they do where it has faster instructions than the kernels: any tuned BLAS beside the
#'   portable kernels, and Apple's Accelerate beside NEON.
#'
#' A fit records all three in `engine`. The last two change results by rounding alone.
#'
#' @section Limits:
#' A call past one of these is refused.
#'
#' | What | Limit |
#' | --- | --- |
#' | Rows, and columns, of an observation | 10,000 |
#' | Cells of an array that the package makes | 2^32 |
#' | Cells of an observation in [matrix_moments()] and [make_targets()] | 5,000 |
#' | Templates of [cov_linear()], and parameters of any linear structure under a projector | 5,000 |
#' | Parameters in [vcov()][vcov.matnorm_fit] | 5,000 |
#' | Coefficients and cells of a regression | See [matnorm_lm()] |
#' | Parameters times entries of a heterogeneous or product factor, if data may hide some | 5e7 |
#' | Cells with a finite limit in [pmatnorm()] | 1,000 |
#' | Observed cells of an incomplete observation, for a density under a singular factor | 5,000 |
#' | Steps of a path of [matt_simulate()] | 1e9 |
#' | Scattered missing cells of one observation, or its observed cells if those are fewer | 10,000 |
#' | Standard deviation of a row or column | 1e-140 to 1e140 |
#' | The same, for standard errors | 1e-70 to 1e70 |
#'
#' @section Saved objects:
#' Fits, regressions, classifiers, mixtures, moments and shards are plain lists that survive
#' [saveRDS()]. Each holds a `format_version`, by which later releases read it: 3 for fits, 2 for
#' shards and regressions, and 1 for the rest.
#'
#' @references \refGaunt
#'
#' @useDynLib matstein, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @keywords internal
"_PACKAGE"
