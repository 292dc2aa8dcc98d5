# Plots of a field's residuals, once the predicted random effects are taken out.

# An array of rows, columns and fields.
field_residuals <- function(fit) {
  if (min(dim(fit$errors)[1:2]) == 1 || fit$layout$form == "responses") {
    abort("This plot is for a field: one response, with both `row` and `col`.")
  }
  records <- own_records(fit)
  residuals <- record_values(fit$errors, fit)
  for (term in covariance_terms(fit)[seq_along(fit$covariance$random)]) {
    own <- records$effects[[term$number]]
    effects <- predict_effects(fit, term, FALSE)$fit[own$level, , drop = FALSE]
    responses <- ncol(effects) / ncol(own$matrix)
    for (k in seq_len(ncol(own$matrix))) {
      at <- cbind(seq_along(residuals), records$response + responses * (k - 1))
      residuals <- residuals - own$matrix[, k] * effects[at]
    }
  }
  labels <- c(lapply(fit$model[c("rows", "cols")], kept_labels), list(fit$layout$dimnames[[3]]))
  `dimnames<-`(as_errors(residuals, fit), unname(labels))
}

plot_field <- function(fit) {
  residuals <- field_residuals(fit)
  count <- dim(residuals)[3]
  if (count > 12) abort("The map shows up to 12 fields, and the fit has ", big_number(count), ".")
  maps <- lapply(asplit(residuals, 3), function(field) {
    field[rowSums(!is.na(field)) > 0, colSums(!is.na(field)) > 0, drop = FALSE]
  })
  heat_maps(
    maps, if (count == 1) "Residuals" else names(maps) %||% seq_len(count),
    c(-1, 1) * max(abs(residuals), na.rm = TRUE), grDevices::hcl.colors(101, "Blue-Red 3")
  )
  residuals
}

# Half the mean squared difference of the plots that are so many rows and columns apart.
plot_variogram <- function(fit) {
  residuals <- field_residuals(fit)
  pairs <- lapply(fit$model[c("rows", "cols")], lagged_pairs)
  semivariance <- function(rows, cols) {
    gaps <- function(one, other) {
      residuals[rows$from, one, , drop = FALSE] - residuals[rows$to, other, , drop = FALSE]
    }
    mean(c(gaps(cols$from, cols$to), gaps(cols$to, cols$from))^2, na.rm = TRUE) / 2
  }
  variogram <- outer(pairs$rows, pairs$cols, Vectorize(semivariance))
  heat_maps(
    list(variogram), "Variogram, by rows and columns apart", range(variogram, na.rm = TRUE),
    grDevices::hcl.colors(101, "YlOrBr", rev = TRUE)
  )
  variogram
}

# For each lag, the rows or columns that are so far apart. Few plots are over half a field apart.
lagged_pairs <- function(side) {
  positions <- lag_positions(side) %||% side$kept
  positions <- round((positions - min(positions)) / min(diff(sort(positions))))
  lapply(stats::setNames(nm = 0:min(ceiling(max(positions) / 2), 20)), function(lag) {
    to <- match(positions + lag, positions)
    list(from = which(!is.na(to)), to = to[!is.na(to)])
  })
}
