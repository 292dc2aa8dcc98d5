#' Plot a sensitivity analysis
#'
#' For each term, the p-value against `delta`, with a line for each strategy. A dot marks each
#' *tipping point*: the delta at which a confidence limit crosses zero, by linear interpolation.
#' With one delta, the plot shows each strategy's estimate and interval.
#'
#' @param x (`matnorm_sensitivity`) From [matnorm_sensitivity()], or some of its rows.
#' @param ... (any) Named settings of [par()].
#' @return Invisibly, a data frame of the tipping points, with `strategy`, `term` and `delta`. Where
#'   there are several it has the one nearest 0, and where there is none, `NA`.
#' @examplesIf requireNamespace("nlme")
#' growth <- subset(nlme::Orthodont, age < 12 | as.integer(Subject) %% 4 > 0)
#' fit <- matnorm_lm(distance ~ Sex * factor(age), growth, id = "Subject", col = "age")
#' gap <- function(table) coef(lm(distance ~ Sex, table, subset = age == 14))[2]
#' print(plot(matnorm_sensitivity(fit, gap, c(Sex = "Female"), "MAR", delta = 0:-6)))
#' @export
plot.matnorm_sensitivity <- function(x, ...) {
  columns <- c("strategy", "delta", "term", "estimate", "conf.low", "conf.high", "p.value")
  if (!all(columns %in% names(x)) || nrow(x) == 0) {
    abort("`x` has lost some of its parts. The plot needs all its columns, and at least one row.")
  }
  check_format(attributes(x), 1L, "x")
  if (anyNA(x$conf.low)) abort("`x` has no standard errors, so there is nothing to draw.")
  draw_with_settings(plot_sensitivity, x, list(...))
}

# A data frame's method drops the attributes where it is given columns, as subset() gives them.
#' @export
`[.matnorm_sensitivity` <- function(x, ...) {
  part <- NextMethod()
  if (!is.data.frame(part)) {
    return(part)
  }
  structure(part, level = attr(x, "level"), format_version = attr(x, "format_version"))
}

plot_sensitivity <- function(x) {
  in_order <- function(table, column) split(table, factor(table[[column]], unique(table[[column]])))
  panels <- in_order(x, "term")
  if (length(panels) > 1) {
    previous <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))))
    on.exit(graphics::par(previous))
  }
  do.call(rbind, unname(Map(function(panel, term) {
    curves <- lapply(in_order(panel, "strategy"), function(own) own[order(own$delta), ])
    tips <- vapply(curves, tipping_point, 0)
    if (length(unique(panel$delta)) == 1) {
      plot_intervals(panel, term)
    } else {
      plot_p_values(curves, tips, 1 - attr(x, "level"), term)
    }
    data.frame(strategy = names(curves), term = term, delta = unname(tips))
  }, panels, names(panels))))
}

tipping_point <- function(curve) {
  crossings <- unlist(lapply(curve[c("conf.low", "conf.high")], function(limit) {
    at <- which(diff(sign(limit)) != 0)
    curve$delta[at] - limit[at] * diff(curve$delta)[at] / diff(limit)[at]
  }))
  c(crossings[which.min(abs(crossings))], NA_real_)[[1]]
}

plot_p_values <- function(curves, tips, size, term) {
  all <- do.call(rbind, curves)
  styles <- seq_along(curves)
  colours <- grDevices::hcl.colors(length(curves), "Dark 3")
  graphics::plot(
    range(all$delta), range(0, size, all$p.value),
    type = "n", xlab = "Delta", ylab = "p-value", main = term
  )
  graphics::abline(h = size, col = "grey60")
  for (k in styles) {
    graphics::lines(curves[[k]]$delta, curves[[k]]$p.value, col = colours[k], lty = k, lwd = 2)
  }
  graphics::points(tips, rep(size, length(tips)), pch = 19, col = colours)
  labels <- paste0(names(curves), ifelse(is.na(tips), "", paste(": tips at", signif(tips, 2))))
  corner <- if (all$delta[which.max(all$p.value)] > mean(all$delta)) "topleft" else "topright"
  graphics::legend(corner, labels, col = colours, lty = styles, lwd = 2, bty = "n")
}

plot_intervals <- function(panel, term) {
  height <- rev(seq_len(nrow(panel)))
  graphics::plot(
    panel$estimate, height,
    xlim = range(0, panel$conf.low, panel$conf.high), ylim = c(0.5, nrow(panel) + 0.5), pch = 19,
    yaxt = "n", xlab = "Estimate", ylab = "", main = term
  )
  graphics::axis(2, height, panel$strategy, las = 1)
  graphics::segments(panel$conf.low, height, panel$conf.high)
  graphics::abline(v = 0, col = accent)
}
