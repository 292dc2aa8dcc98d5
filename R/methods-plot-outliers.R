# Robust against classical distances, and the heat map of one observation's contributions.

plot_distances <- function(fit) {
  if (!inherits(fit, "matnorm_mcd") && is_normal(fit$model$family)) {
    abort(
      "This plot sets a robust fit against the classical one, so it needs a fit from ",
      "`matnorm_mcd()` or `fit_matt()`. For this fit, use `type = \"qq\"`."
    )
  }
  robust <- matnorm_outliers(fit)
  classical <- matnorm_outliers(classical_fit(fit))
  is_complete <- colSums(is.na(reduce_sample(fit$data, fit$model)), dims = 2) == 0
  points <- data.frame(
    observation = row.names(robust), classical = classical$distance, robust = robust$distance,
    outlier = robust$outlier
  )
  shown <- points$classical > 0 & points$robust > 0
  graphics::plot(
    points$classical[which(shown)], points$robust[which(shown)],
    pch = c(2, 1, 17, 16)[1 + is_complete + 2 * points$outlier][which(shown)],
    col = ifelse(points$outlier, accent, "grey30")[which(shown)], log = "xy",
    xlab = "Classical squared distance", ylab = "Robust squared distance",
    main = count_of(sum(points$outlier), "outlier")
  )
  graphics::abline(0, 1, col = "grey60")
  least_flagged <- function(table) utils::head(sort(table$distance[table$outlier & is_complete]), 1)
  graphics::abline(v = least_flagged(classical), h = least_flagged(robust), lty = 2)
  flagged <- points[points$outlier, ]
  furthest <- flagged[utils::head(order(-flagged$robust), 10), ]
  if (nrow(furthest) > 0) label_outliers(furthest$classical, furthest$robust, furthest$observation)
  points
}

# The normal fit of the same model to all the observations.
classical_fit <- function(fit) {
  arguments <- fit$recipe$arguments
  arguments <- arguments[intersect(names(arguments), names(formals(flipflop)))]
  classical <- attempt(do.call(flipflop, c(list(fit$data), arguments)))
  if (has_failed(classical)) {
    abort("There is no classical fit to compare with. ", conditionMessage(classical))
  }
  classical
}

# For any fit that residuals_to_score() takes.
plot_contributions <- function(fit, observation = NULL, newdata = NULL) {
  scored <- residuals_to_score(fit, newdata)
  labels <- scored$labels[[3]]
  distances <- scored_distances(scored)
  index <- if (is.null(observation)) {
    which.max(surprise_of(distances, scored$residuals, Inf))[1]
  } else {
    as_observation(observation, labels, length(distances))
  }
  if (is.na(distances[index])) abort("That observation has no observed cell, so nothing to plot.")
  contributions <- contributions_of(scored)
  one <- matrix(contributions[, , index], nrow(contributions), dimnames = scored$labels[1:2])
  title <- paste0(
    "Observation ", labels[index] %||% index, ": contributions to ",
    format(distances[index], digits = 3)
  )
  reach <- max(abs(one), .Machine$double.xmin, na.rm = TRUE)
  palette <- grDevices::hcl.colors(101, "Blue-Red 3")
  heat_maps(list(one), title, c(-reach, reach), palette)
  one
}

as_observation <- function(observation, labels, count) {
  if (!is.character(observation)) {
    return(as_count(observation, "observation", max = count))
  }
  index <- match(observation, labels)
  if (length(index) != 1 || is.na(index)) {
    refuse_argument("observation", "the label or the position of one observation", observation)
  }
  index
}
