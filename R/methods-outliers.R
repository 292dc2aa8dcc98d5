#' Outlying observations, and the cells that make them so
#'
#' `matnorm_outliers()` gives each observation's squared Mahalanobis distance from a fit, with a
#' p-value. `cell_contributions()` shares that distance among the observation's cells.
#'
#' Outliers pull a classical fit towards themselves, and so can hide each other. To find them in the
#' sample that is fitted, use a fit from [matnorm_mcd()].
#'
#' An observation with missing cells is scored on those that it has. So compare p-values, not
#' distances, between observations with different numbers of cells.
#'
#' @section P-values:
#' Each is for one observation, so a share `level` of clean data is flagged. [p.adjust()] allows for
#' their number.
#'
#' A fit draws its own observations near and leaves others far, so the chi-squared law suits
#' neither. For a normal maximum likelihood fit or an MCD, the fit's own observations are referred
#' to a scaled beta law, and others to a scaled F law. Both allow for the parameters of the mean and
#' the factors. They are exact for one complete, unstructured row or column, and approximate
#' otherwise. `newdata` is always taken as new, and so is an observation of case weight 0.
#'
#' For the matrix T, and under row or column weights, projection or regularisation, the law is
#' simulated from up to 200 refits with R's generator. That needs the sample in memory, and p-values
#' below 0.005 are extrapolated.
#'
#' The table gives the percentage of clean observations flagged at 2.5%, with its Monte Carlo error,
#' from `system.file("studies", "outliers.R", package = "matstein")`.
#'
#' | Sample | Model | Own | New | New, by chi-squared |
#' | --- | --- | ---: | ---: | ---: |
#' | 3 x 4 x 10 | | 2.1 (0.2) | 3.0 (0.4) | 31.1 (1.1) |
#' | 5 x 12 x 30 | | 2.3 (0.3) | 1.9 (0.3) | 18.5 (0.8) |
#' | 4 x 50 x 20 | | 2.3 (0.3) | 2.3 (0.3) | 100.0 (0.0) |
#' | 30 x 30 x 6 | | 2.5 (0.3) | 2.0 (0.3) | 100.0 (0.0) |
#' | 4 x 50 x 10 | AR(1) columns | 2.7 (0.3) | 2.1 (0.3) | 57.9 (1.1) |
#' | 5 x 12 x 10 | a mean for each row | 2.6 (0.3) | 2.9 (0.3) | 56.9 (1.2) |
#' | 5 x 12 x 30 | 20% of cells missing | 2.3 (0.3) | 2.5 (0.3) | 24.9 (1.1) |
#' | 3 x 4 x 60 | 40% of cells missing | 2.4 (0.3) | 2.0 (0.3) | 5.6 (0.5) |
#' | 5 x 12 x 30 | dropout | 2.4 (0.3) | 3.2 (0.4) | 24.6 (1.0) |
#' | 3 x 8 x 40 | staggered, AR(1) | 2.7 (0.3) | 2.3 (0.3) | 7.4 (0.5) |
#' | 3 x 5 x 60 | staggered | 1.8 (0.2) | 2.6 (0.3) | 5.4 (0.5) |
#' | 5 x 12 x 30 | row weights | 1.8 (0.3) | 2.7 (0.5) | 19.2 (1.3) |
#' | 5 x 12 x 30 | `shrink = 0.3` | 3.3 (0.7) | 3.4 (0.6) | 4.5 (0.7) |
#' | 3 x 4 x 60 | matrix T, 6 df | 2.8 (0.4) | 2.5 (0.4) | 23.6 (1.3) |
#' | 3 x 4 x 60 | matrix T, 3 df, dropout | 3.0 (0.4) | 3.2 (0.6) | 34.8 (1.5) |
#'
#' @section Contributions:
#' With \eqn{E} the residual, they are the cells of \eqn{E \circ (\Psi^{-1} E \Sigma^{-1})}{
#' E * (Psi^-1 E Sigma^-1)}, which are Shapley values (Mayrhofer, Radojicic and Filzmoser, 2025). A
#' cell contributes much if it is far from its mean, and further out than the other cells predict.
#' It contributes less than nothing if it is not as far out as they predict. Missing and masked
#' cells contribute 0. Sums over a row or a column are that row's or column's contribution.
#'
#' @param fit (`matnorm_fit` or `matnorm_lm`) Any fit of one law, or a regression. For a class of
#'   [matnorm_da()] or a component of [matnorm_mixture()], give [flipflop()] its members as
#'   `case_weights`.
#' @param newdata (array, list or `NULL`) Observations shaped like those fitted. By default, the
#'   fit's own. For a regression, the responses with their covariates and keys, as for a conditional
#'   [prediction][predict.matnorm_lm].
#' @param level (number) The p-value below which an observation is flagged.
#' @return `matnorm_outliers()` gives a data frame with a row for each observation, and the columns
#'   `distance` (squared), `p.value` and `outlier`. `cell_contributions()` gives an array shaped and
#'   labelled like the data, whose matrices each sum to that distance. An observation with no
#'   observed cell has `NA` in both, and is not flagged.
#' @seealso [plot()][plot.matnorm_fit] draws both, and `vignette("outliers")` is a worked example.
#' @references \refMayrhofer
#' @examples
#' set.seed(1)
#' x <- rmatnorm(60, Psi = diag(3), Sigma = 0.5^abs(outer(1:4, 1:4, "-")))
#' x[1, 2, 7] <- 8
#' x[3, 3:4, 7] <- NA
#' fit <- matnorm_mcd(x)
#' subset(matnorm_outliers(fit), outlier)
#' round(cell_contributions(fit)[, , 7], 1)
#' plot(fit, "contributions", observation = 7)
#' @export
matnorm_outliers <- function(fit, newdata = NULL, level = 0.025) {
  level <- as_level(level, "level")
  scored <- residuals_to_score(fit, newdata)
  distances <- scored_distances(scored)
  tails <- scored$law(distances)
  if (any(is.na(tails) & !is.na(distances))) {
    warn(
      "The fit has too few observations for its parameters to judge a distance, so some p-values ",
      "are NA. Use a structure", if (!inherits(fit, "matnorm_lm")) " or `shrink`", "."
    )
  }
  p_values <- replace(exp(tails), is.na(tails), NA_real_)
  table <- data.frame(distance = distances, p.value = p_values, outlier = are_flagged(tails, level))
  labels <- scored$labels[[3]]
  if (!is.null(labels)) row.names(table) <- kept_labels(new_side("rows", length(labels), labels))
  table
}

#' @rdname matnorm_outliers
#' @export
cell_contributions <- function(fit, newdata = NULL) {
  scored <- residuals_to_score(fit, newdata)
  contributions <- contributions_of(scored)
  contributions[is.na(contributions)] <- 0
  contributions[, , are_empty(scored$residuals)] <- NA
  contributions
}

scored_distances <- function(scored) {
  if (is.null(scored$solved)) {
    return(whiten_residuals(scored$residuals, scored$estimate)$distances)
  }
  distances <- colSums(scored$residuals * scored$solved, na.rm = TRUE, dims = 2)
  replace(unname(distances), are_empty(scored$residuals), NA)
}

# With NA in missing and masked cells. A mask's basis is orthonormal, so the sum is kept.
contributions_of <- function(scored) {
  solved <- scored$solved
  if (is.null(solved)) {
    parts <- whiten_residuals(scored$residuals, scored$estimate)
    solved <- transform_sample(parts$whitened, t(parts$whiteners$Psi), t(parts$whiteners$Sigma))
  }
  contributions <- lift_sample(scored$residuals, scored$sides) * lift_sample(solved, scored$sides)
  dimnames(contributions) <- scored$labels
  contributions
}

# All that the functions and plots of outliers need from a class of fits, for `newdata` or, if that
# is NULL, for the fit's own observations. A method returns a list of:
#   residuals  an array in the coordinates of the fit, with NA in missing cells
#   estimate   its `Psi` and `Sigma`, in the same coordinates. Any other covariance gives the
#              residuals times its inverse, as `solved`
#   sides      `rows` and `cols`, which lead back to the data's coordinates
#   labels     the dimnames of the data, or NULL
#   law        a function from the squared distances to their log p-values. For a normal likelihood
#              it is normal_distance_law(), which takes what the mean used up
residuals_to_score <- function(fit, newdata) {
  if (missing(fit)) refuse_absent("fit")
  UseMethod("residuals_to_score")
}

#' @export
residuals_to_score.default <- function(fit, newdata) {
  refuse_argument("fit", "a fit, such as `flipflop()` or `matnorm_mcd()` gives", fit)
}

#' @export
residuals_to_score.matnorm_da <- function(fit, newdata) {
  refuse_several_laws("class", paste("fit$groups ==", quoted(names(fit$prior)[1])))
}

#' @export
residuals_to_score.matnorm_mixture <- function(fit, newdata) {
  refuse_several_laws("component", "fit$posterior[, 1]")
}

refuse_several_laws <- function(noun, weights) {
  abort(
    "Outliers are judged against one law, but `fit` has one for each ", noun, ". Score against ",
    "the fit of one ", noun, ", such as `flipflop(x, case_weights = ", weights, ")`."
  )
}

#' @export
residuals_to_score.matnorm_fit <- function(fit, newdata) {
  fit <- as_fit(fit, "fit")
  cells <- cells_to_read(fit, newdata, "scoring without `newdata`")
  residuals <- cells$x - as.vector(fit$working$M)
  is_own <- rep_len(is.null(newdata), dim(residuals)[3])
  if (is.null(newdata)) is_own[fit$case_weights == 0] <- FALSE
  warn_of_unknown_distances(residuals, is_own, fit$unknown)
  list(
    residuals = residuals, estimate = fit$working, sides = fit$model[c("rows", "cols")],
    labels = dimnames(cells$data), law = distance_law_of(fit, residuals, is_own)
  )
}

distance_law_of <- function(fit, residuals, is_own) {
  has_formula <- is_normal(family_at(fit$working)) && is_maximum_likelihood(fit$model)
  law_of <- if (has_formula) likelihood_distance_law else simulated_distance_law
  # Contributions need no law, and one may take a pass over the data.
  function(distances) law_of(fit, residuals, is_own)(distances)
}

# The fit's own observations show whatever their distances rest on.
warn_of_unknown_distances <- function(residuals, is_own, unknown) {
  if (all(is_own) || sum(lengths(unknown)) == 0) {
    return(invisible())
  }
  is_seen <- !is.na(residuals[, , !is_own, drop = FALSE])
  count <- sum(colSums(is_seen & rests_on_unknowns(is_seen, unknown), dims = 2) > 0)
  if (count > 0) {
    warn(
      "The distances of ", count_of(count, "new observation"), " may rest on covariances that the ",
      "data did not identify. They use one of many values that fit as well."
    )
  }
}
