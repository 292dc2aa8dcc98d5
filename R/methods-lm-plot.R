#' Plot a regression
#'
#' | `type` | Shows |
#' | --- | --- |
#' | `"correlation"` | The correlations of the errors among the rows and among the columns |
#' | `"residuals"` | Pearson residuals against fitted values, with a smooth curve |
#' | `"qq"` | The whitened residuals against normal quantiles |
#' | `"contributions"` | One observation's [cell_contributions()] |
#' | `"history"` | The change at each iteration |
#' | `"field"` | A map of the residuals of each field, less its predicted random effects |
#' | `"variogram"` | Half their mean squared difference, by rows and columns apart |
#'
#' Where the responses or rows have variances of their own, `"residuals"` has a panel for each of up
#' to 12. A variogram that levels off suits AR(1) errors. One that keeps rising shows a trend, and
#' ridges show effects of whole rows or columns. Any nugget is part of the residuals.
#'
#' @param x (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param type (string) Which plot.
#' @param ... (any) Named settings of [par()].
#' @param observation,newdata (count or string; data frame) For `"contributions"`, which
#'   observation, by default the most outlying, and the data that hold it, by default the fit's own.
#' @return The values that were drawn, invisibly.
#' @seealso [residuals()][residuals.matnorm_lm] defines the residuals.
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' plot(fit)
#' plot(fit, "residuals")
#' @export
plot.matnorm_lm <- function(x,
                            type = c(
                              "correlation", "residuals", "qq", "contributions", "history", "field",
                              "variogram"
                            ),
                            ..., observation = NULL, newdata = NULL) {
  plots <- list(
    correlation = plot_error_correlations, residuals = plot_residuals, qq = plot_normal_quantiles,
    contributions = function(fit) plot_contributions(x, observation, newdata),
    history = plot_history, field = plot_field, variogram = plot_variogram
  )
  type <- as_choice(type, "type", names(plots))
  check_no_observation(type, observation, newdata)
  draw_with_settings(plots[[type]], as_lm(x, "x"), list(...))
}

# A side of one row or column has none to show.
plot_error_correlations <- function(fit) {
  if (!has_one_pair(fit$covariance) || is_sum(fit$covariance)) {
    return(plot_term_correlations(fit))
  }
  is_shown <- dim(fit$errors)[1:2] > 1
  plot_correlations(fit, is_shown | !any(is_shown))
}

# Of each term, or else of the subject with the most values.
plot_term_correlations <- function(fit) {
  maps <- do.call(c, lapply(fitted_terms(fit), function(term) {
    titles <- if (length(term$matrices) == 2) c("rows", "columns")
    stats::setNames(term$matrices, trimws(paste(term$name, term$label %||% "", titles)))
  }))
  maps <- Filter(function(map) NROW(map) > 1 && any(map[upper.tri(map)] != 0, na.rm = TRUE), maps)
  if (length(maps) == 0 || !is.null(fit$covariance$times)) {
    subjects <- fit$inputs$subjects$index %||% observation_of(fit$layout)
    maps$`one subject` <- subject_covariance(fit, which.max(tabulate(subjects)), "marginal")
  }
  maps <- lapply(maps, to_correlations)
  heat_maps(maps, capitalise(names(maps)), c(-1, 1), grDevices::hcl.colors(101, "Blue-Red 3"))
  maps
}

plot_residuals <- function(fit) {
  fitted <- reduce_sample(to_array(line_fitted(fit), fit$layout), fit$model)
  rows <- fit$model$rows
  points <- data.frame(
    row = kept_labels(rows)[slice.index(fitted, 1)], fitted = as.vector(fitted),
    residual = as.vector(pearson_errors(fit))
  )[!is.na(fit$errors), ]
  is_split <- !rows$structure$pools_variance && rows$order <= 12
  panels <- if (is_split) split(points, factor(points$row, kept_labels(rows))) else list(points)
  if (length(panels) > 1) {
    previous <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 2, 1))
    on.exit(graphics::par(previous))
  }
  for (k in seq_along(panels)) {
    shown <- panels[[k]][thinned(panels[[k]]$residual), ]
    graphics::plot(
      shown$fitted, shown$residual,
      col = "grey40", xlab = "Fitted value", ylab = "Pearson residual", main = names(panels)[k]
    )
    graphics::abline(h = 0, lty = 2)
    graphics::lines(stats::lowess(shown$fitted, shown$residual, iter = 0), col = accent, lwd = 2)
  }
  points
}

# The positions of at most about `most` values, spread over their ranks, with both tails whole.
thinned <- function(values, most = 20000) {
  count <- length(values)
  if (count <= most) {
    return(seq_len(count))
  }
  order(values)[unique(c(1:100, round(seq(1, count, length.out = most)), count - 0:99))]
}

plot_normal_quantiles <- function(fit) {
  residuals <- sort(whitened_errors(fit))
  points <- data.frame(
    expected = stats::qnorm(stats::ppoints(length(residuals))), residual = residuals
  )
  graphics::plot(
    points[thinned(residuals), ],
    col = "grey40", xlab = "Normal quantile", ylab = "Whitened residual"
  )
  graphics::abline(0, 1, col = accent)
  points
}
