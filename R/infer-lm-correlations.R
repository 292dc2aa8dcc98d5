# What a regression's variance components imply: their covariance, and correlations with errors.

# Of the parameters that tidy() lists. One on the boundary, or not identified, has NA.
parameter_covariance <- function(fit) {
  terms <- covariance_parameters(fit)
  check_parameter_count(nrow(terms), "The covariance of this fit")
  terms$moves <- parameter_moves(fit, terms) %||% matrix(NA_real_, nrow(terms))
  if (!is_matrix_normal(fit) && min(fit$layout$dim[1:2]) == 1) terms <- as_one_factor(terms, fit)
  covariance <- tcrossprod(terms$moves)
  is_unknown <- (is.na(terms$estimate) | terms$is_held) %in% TRUE
  covariance[is_unknown, ] <- covariance[, is_unknown] <- NA
  `dimnames<-`(covariance, list(terms$term, terms$term))
}

# What tidy() gives: the correlations of each random term, and of each unstructured residual factor.
correlation_table <- function(fit) {
  if (length(fit$covariance$random) == 0) {
    abort("The fit has no random effects. For the residual's correlations, see `VarCorr()`.")
  }
  tables <- Map(function(term, fitted) {
    is_shown <- vapply(term$parts, function(part) {
      !is.null(part$factors[[length(part$factors)]]$side) &&
        (term$role == "random" || is_unstructured(part$side))
    }, NA)
    Map(part_correlations, term$parts[is_shown], fitted$matrices[is_shown], list(term), list(fit))
  }, covariance_terms(fit), fit$covariance$fitted)
  do.call(rbind, unname(do.call(c, tables)))
}

# The delta method, by differences along each of the `axes` of theta's errors.
part_correlations <- function(part, reported, term, fit) {
  correlations <- function(theta) {
    to_correlations(join_product(lapply(part$factors, factor_value, theta)))
  }
  theta <- fit$covariance$theta
  at <- which(lower.tri(diag(part$side$order)) & correlations(theta) != 0, arr.ind = TRUE)
  axes <- fit$uncertainty$axes
  step <- 1e-6
  squares <- lapply(seq_len(length(axes) / length(theta)), function(k) {
    (correlations(theta + step * axes[, k]) - correlations(theta - step * axes[, k]))[at]^2
  })
  estimate <- to_correlations(reported[part$side$kept, part$side$kept, drop = FALSE])[at]
  errors <- sqrt(Reduce(`+`, squares) %||% NA) / (2 * step)
  labels <- kept_labels(part$side)
  data.frame(
    component = rep(paste(c(term$label, term$name), collapse = ":"), nrow(at)),
    first = labels[at[, 2]], second = labels[at[, 1]], estimate = pmin(pmax(estimate, -1), 1),
    std.error = ifelse(abs(estimate) < 1 - 1e-6, errors, NA_real_)
  )
}
