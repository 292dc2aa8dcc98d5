#' Discriminant analysis for matrices
#'
#' Fits a matrix normal or matrix T law to each class, by maximum likelihood unless it is
#' regularised. [predict()][predict.matnorm_da] then classifies by Bayes's rule. For the normal, a
#' common covariance gives linear discriminant analysis, and separate ones quadratic.
#'
#' With separate covariances, each class gets the fit that [flipflop()] or [fit_matt()] would give
#' it, with its own `df` and its own amount for `shrink = "cv"`. With a common one, the classes
#' share `Psi`, `Sigma` and `df`, and only their means differ.
#'
#' @section Missing cells:
#' Training and prediction both use the likelihood of the observed cells, so they assume that cells
#' are missing at random, and the pattern itself says nothing of the class. The matrix T takes only
#' whole missing rows and columns. A new observation may have any cells, so a mean or a covariance
#' that the training data cannot identify is an error.
#'
#' @section Cross-validation:
#' The error on the training data is too low. With `folds`, each fold is classified by a fit to the
#' others, which chooses any `"cv"` amount anew but keeps the prior. A number of folds splits each
#' class evenly at random, and the number of observations leaves one out at a time. Where
#' observations come in related sets, such as the trials of one subject, give each one's set. The
#' folds run on the workers of [future::plan()].
#'
#' @param x (numeric array or list of matrices) The sample: see [matrix_sample()].
#' @param groups (factor or vector) The class of each observation.
#' @param covariance (string) Whether the classes have a `"common"` covariance or `"separate"` ones.
#' @param prior (numeric vector or `NULL`) The probability of each class, by name or in the order of
#'   the levels. `NULL` takes their shares of the sample.
#' @param df (number or `NULL`) `Inf` for the matrix normal, the degrees of freedom of a matrix T,
#'   or `NULL` to estimate those. An estimate of 10,000 or `Inf` means that the tails are no heavier
#'   than the normal's.
#' @param ... (any) Other named arguments of [flipflop()], such as `mean`, `col_structure`,
#'   `shrink`, a mask or `control`, but not weights. They apply to every class.
#' @param folds (count, vector or `NULL`) How many folds to cross-validate with, or the fold of each
#'   observation. `NULL` does not cross-validate.
#' @return A list of class `matnorm_da`:
#' * `M_hat`, `Psi_hat`, `Sigma_hat`: arrays with a matrix for each class, which repeat a common
#'   factor. `df_hat` has an element, and `row_parameters` and `col_parameters` a row, for each.
#' * `row_factors` and `col_factors`: under [cov_kronecker()], such an array for each mode.
#' * `prior`, `counts` and `groups`.
#' * `cv_error`, the share misclassified in cross-validation, with `cv_class`, `cv_posterior` and
#'   `folds`. They are `NULL` without `folds`.
#' * `amounts`: a data frame of the `class`, `parameter` and `value` of any `"cv"` amounts.
#' * `loglik`, given the classes, and `n_parameters`, `n`, `n_missing`, `iterations`, `converged`.
#' * `covariance`, `data`, `call` and `format_version`.
#'
#' Its other fields are internal.
#' @seealso [predict()][predict.matnorm_da], [summary()][summary.matnorm_da],
#'   [plot()][plot.matnorm_da], [tidy()][tidy.matnorm_da], and `vignette("classes")`.
#'   [matnorm_mixture()] finds classes that are not known.
#' @references \refThompson \cr \refMcLachlanDiscriminant
#' @examples
#' Sigma <- 0.6^abs(outer(1:4, 1:4, "-"))
#' groups <- rep(c("control", "treated"), each = 60)
#' x <- rmatnorm(120, Psi = diag(3), Sigma = Sigma)
#' x[1, , groups == "treated"] <- x[1, , groups == "treated"] + 2
#' x[sample(length(x), 100)] <- NA
#'
#' fit <- matnorm_da(x, groups, col_structure = "ar1", folds = 5)
#' fit
#' predict(fit, x[, , c(1, 120)])
#' @export
matnorm_da <- function(x, groups, covariance = c("common", "separate"), prior = NULL, df = Inf, ...,
                       folds = NULL) {
  covariance <- as_choice(covariance, "covariance", c("common", "separate"))
  problem <- as_group_problem(x, covariance, df, list(...), "`matnorm_da()`")
  local_threads(problem$control)
  groups <- as_classes(groups, "groups", problem)
  if (nlevels(groups) < 2) {
    abort("`groups` holds one class, and two are needed. To fit one law, use `flipflop()`.")
  }
  classes <- fitted_part(groups, problem)
  counts <- stats::setNames(tabulate(classes, nlevels(classes)), levels(classes))
  prior <- as_prior(prior, names(counts)) %||% (counts / sum(counts))
  folds <- as_folds(folds, groups)
  results <- fit_classes(problem, classes)
  parts <- lapply(results, function(one) describe_estimate(one$estimate, one$model, one$unknown))
  fit <- c(
    describe_groups(parts, problem, match.call()), describe_class_runs(results, covariance),
    list(prior = prior, counts = counts, groups = groups),
    if (!is.null(folds)) cross_validate_classes(problem, groups, prior, folds)
  )
  class(fit) <- "matnorm_da"
  fit
}

describe_class_runs <- function(results, covariance) {
  runs <- if (covariance == "common") stats::setNames(results[1], NA) else results
  amounts <- do.call(rbind, Map(function(run, class) {
    if (!is.null(run$amounts)) data.frame(class, run$amounts)
  }, runs, names(runs)))
  rownames(amounts) <- NULL
  list(
    loglik = sum(vapply(runs, `[[`, 0, "loglik")), amounts = amounts,
    iterations = max(lengths(lapply(runs, `[[`, "deltas"))),
    converged = all(vapply(runs, has_converged, NA))
  )
}
