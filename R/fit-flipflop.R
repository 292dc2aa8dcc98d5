#' Estimate row and column covariance
#'
#' Fits the matrix normal model, in which the covariance of `as.vector(X)` is the Kronecker product
#' of two *factors*: `Sigma` for the columns and `Psi` for the rows. The flip-flop iteration updates
#' them in turn, and by default gives the maximum likelihood estimate (Dutilleul, 1999). Weights and
#' masks (Gaunt, Ouimet and Richards, 2026), structures, regularisation and missing cells all
#' combine.
#'
#' With \eqn{R_k = X_k - M}, one iteration is
#' \deqn{\Sigma = \frac{1}{n\,\mathrm{tr}\,W} \sum_k R_k' \Psi^{-1/2} W \Psi^{-1/2} R_k, \qquad
#'   \Psi = \frac{1}{n\,\mathrm{tr}\,U} \sum_k R_k \Sigma^{-1/2} U \Sigma^{-1/2} R_k',}{
#'   Sigma = sum(R' Psi^-1/2 W Psi^-1/2 R) / (n tr W),
#'   Psi = sum(R Sigma^-1/2 U Sigma^-1/2 R') / (n tr U),}
#' with symmetric square roots, and then the normalisation. Each right-hand side is a *scatter
#' matrix*: the covariance of the columns (or rows) of the residuals, once they are *whitened* by
#' the inverse root of the other factor.
#'
#' @section Weights and masks:
#' Weights say how much each whitened row counts towards `Sigma`, and each whitened column towards
#' `Psi`. Under the model they cost efficiency, and they make the estimate depend on the relative
#' units of the rows or columns. A zero weight does not remove a row, since whitening mixes the
#' rows.
#'
#' A *mask* does: it fits the marginal law of the rows or columns that it keeps, and the entries for
#' the others are `NA`. With a projector `P` that is not diagonal, such as `diag(nu) - 1 / nu` for
#' average-referenced EEG, `Psi_hat` is `P Psi P` and `M_hat` is `P M`. Weights, templates and a
#' known mean are always given at the data's full size.
#'
#' @section Case weights:
#' These are frequencies: a weight of 2 counts an observation twice, and 0 leaves it out. The fit,
#' its likelihood, standard errors, tests and cross-validation are those of the repeated
#' observations, and `n` is the total weight. They are not sampling weights, for which those errors
#' would be wrong. Residuals and predictions have one matrix for each observation given.
#'
#' Weights need not be whole numbers, except where a sample like the data is simulated: in the
#' parametric bootstrap, the tests of fit and some p-values of [anova()][anova.matnorm_fit].
#'
#' @section Missing cells:
#' Cells may be `NA` (or `NaN`) in any pattern. The fit then maximises the likelihood of what was
#' observed, by an exact EM algorithm. This assumes that cells are **missing at random**: whether a
#' cell is missing may depend on observed values, but not on its own. Weights and regularisation act
#' on the expected scatter matrix given the observed cells, so the result solves that moment
#' equation but maximises no likelihood.
#'
#' A row or column that is always `NA` is masked, and an observation that is all `NA` is dropped,
#' each with a message. Rows or columns that a projector mixes must be missing together.
#'
#' The data show only the covariances of cells that are observed together, each the product of an
#' entry of `Psi` and one of `Sigma`. Whatever can change while those stay the same, if only in
#' sign, is `NA`, with a warning that names it, and `n_parameters` counts the directions that are
#' left. In a crossover design, for example, only products of a row and a column correlation are
#' identified. Weights and `normalize = "det"` are refused where they would spread such a value.
#'
#' @section Several peaks:
#' With complete data and unstructured factors the likelihood has one peak. It can have saddles and
#' other peaks in two cases, and then the fit searches further, at several times the cost.
#' * Some pair of rows is seldom observed in one column, or some pair of columns in one row, as with
#'   staggered visits or a crossover. The fit also starts from strong correlations of each sign and
#'   from mirror images of its best end. Maximum likelihood with up to 600 parameters then checks
#'   the curvature, and climbs on from a saddle. Dropout, and a moderate share of cells missing
#'   from a large sample, need none of this.
#' * A Toeplitz, banded or other linear structure fits badly: see [structures].
#'
#' The likeliest end is kept, and a message says if others differ. No start is random, and refits
#' in a bootstrap search in the same way. No search can prove that a peak is the highest.
#'
#' With missing cells the likelihood may be highest at a singular factor, as in some crossovers. EM
#' only crawls there, so an interior-point method finishes a normal fit of up to 600 parameters,
#' within about 0.001 in log-likelihood. A message and `boundary` say so. The singular factor then
#' has no standard errors, and the others take its rank as known. Other fits warn that they have not
#' converged.
#'
#' The script `system.file("studies", "maximum.R", package = "matstein")` fits 1,200 random designs
#' and structures. No fit is less likely than the true parameters. 9 warn that they found no
#' maximum, and none of the rest is less likely than the ends of nine other starts.
#'
#' @section Regularisation:
#' Each scatter \eqn{S} becomes \eqn{(1 - \lambda) S + (\lambda \tau + \epsilon) I}{(1 - shrink)
#' S + (shrink tau + ridge) I}, before its structure is fitted. Both pull towards equal variances,
#' so put the data on comparable scales first. `shrink = "cv"` and `cov_sparse("cv")` choose each
#' amount in turn by the held-out likelihood of five random folds, on the workers of
#' [future::plan()]. `plot(fit, "cv")` shows the path.
#'
#' @section When there is no estimate:
#' Too few observations, or a row or column that is constant or is linear in others to within a
#' relative 1e-6, is an error that says what to change. Where a mask would help, the error holds it
#' as its field `row_mask` or `col_mask`. For unstructured factors the number of observations needed
#' is exact (Derksen and Makam, 2020), and an estimate that is not unique is a warning. With fewer,
#' a structured likelihood may have no maximum either, which is an error if the fit finds so.
#'
#' @param x (numeric array, list of matrices, moments or shards) The sample: a
#'   \eqn{\nu \times d \times n}{nu x d x n} array as [matrix_sample()] makes, or the result of
#'   [matrix_moments()] or [matrix_shards()].
#' @param mean (string or numeric matrix) `"free"` for a mean in each cell, `"zero"`, `"row"` for
#'   one mean in each row, `"column"`, `"constant"`, or the known mean. Those that are shared are
#'   fitted by generalised least squares.
#' @param row_weights,col_weights (numeric matrix, vector or `NULL`) The nonnegative definite
#'   \eqn{W} and \eqn{U}, or their diagonals.
#' @param row_mask,col_mask (logical, indices, names, matrix or `NULL`) What to keep. Negative
#'   indices drop. A matrix must be an orthogonal projector.
#' @param row_structure,col_structure (string or structure) See [structures].
#' @param ridge (number) Added to the diagonal of each scatter matrix. `Sigma` has the scale that
#'   `normalize` gives it and `Psi` the data's units, so scale the data first, or use `shrink`.
#' @param shrink (number or `"cv"`) The share, from 0 to 1, of each scatter matrix that is moved to
#'   a multiple of the identity.
#' @param normalize (string) Only the Kronecker product of the factors is identified. This makes the
#'   mean diagonal (`"trace"`), the determinant (`"det"`) or the first diagonal entry (`"first"`) of
#'   the observed part of `Sigma_hat` equal to 1. `"none"` leaves the scale where the start put it.
#' @param control (list) From [flipflop_control()].
#' @param tau (number or `NULL`) The multiple of the identity that `shrink` moves towards. `NULL`
#'   takes each scatter matrix's mean diagonal.
#' @param case_weights (numeric or logical vector, or `NULL`) A frequency for each observation of a
#'   sample in memory.
#' @return A list of class `matnorm_fit`:
#' * `Psi_hat`, `Sigma_hat`, `M_hat`: the estimates. Scatters divide by \eqn{n}.
#' * `row_parameters`, `col_parameters`, `Psi_precision`, `Sigma_precision`: see [structures].
#' * `row_factors`, `col_factors`: the small factors of a [cov_kronecker()] structure.
#' * `iterations`, `converged`, and `history`, a data frame of `iter`, `delta` (the change) and
#'   `loglik`. That is `NA` under weights, and a lower bound with missing cells.
#' * `condition`: each factor's largest variance inflation, and `at_rounding_floor`: whether
#'   rounding, not `tol`, ended the iteration.
#' * `boundary`: `NULL`, or a list whose `symbols` name the factors that are singular at the
#'   maximum.
#' * `loglik`, `n_parameters`, `n`, and `n_missing`, the number of missing cells.
#' * `cv`: a data frame of the cross-validation's `parameter`, `value`, `loglik`, `se` and `chosen`.
#' * `data`, `case_weights`, `call`, `engine` (`source`, `kernel`, `threads` and `blas`) and
#'   `format_version`.
#'
#' Its other fields are internal.
#' @seealso [summary()][summary.matnorm_fit], [plot()][plot.matnorm_fit],
#'   [predict()][predict.matnorm_fit], [anova()][anova.matnorm_fit] and [matnorm_test()].
#' @references \refDutilleul \cr \refGaunt \cr \refDerksen \cr \refDempster \cr \refLedoit
#' @examples
#' Psi <- matrix(c(2, 1, 0, 1, 2, 1, 0, 1, 2), 3)
#' Sigma <- 0.5^abs(outer(1:4, 1:4, "-"))
#' x <- rmatnorm(200, M = 10, Psi, Sigma)
#' flipflop(x)
#'
#' x[sample(length(x), 200)] <- NA
#' flipflop(x, mean = "constant", row_mask = -3, col_structure = "ar1")
#' @export
flipflop <- function(x, mean = "free", row_weights = NULL, col_weights = NULL,
                     row_mask = NULL, col_mask = NULL,
                     row_structure = "unstructured", col_structure = "unstructured",
                     ridge = 0, shrink = 0, normalize = c("trace", "det", "first", "none"),
                     control = flipflop_control(), tau = NULL, case_weights = NULL) {
  arguments <- list(
    mean = mean, row_weights = row_weights, col_weights = col_weights, row_mask = row_mask,
    col_mask = col_mask, row_structure = row_structure, col_structure = col_structure,
    ridge = ridge, shrink = shrink, normalize = normalize, control = control, tau = tau,
    case_weights = case_weights
  )
  finish_fit(fit_data(as_data(x), arguments, match.call()), "flipflop", arguments)
}

# flipflop()'s arguments, for the fitting functions that take most of them through dots.
complete_arguments <- function(given, owner, refused = NULL) {
  defaults <- formals(flipflop)[-1]
  known <- names(defaults)
  check_names(given, known[!known %in% refused], owner)
  c(given, lapply(defaults[!known %in% names(given)], eval, envir = topenv()))
}
