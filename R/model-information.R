# The observed information, in a chart about an estimate. A point of the chart is a whitened step:
# its `M`, `Psi` and `Sigma` coordinates, and the change in log `df`.

# Both tangents, the mean's orthonormal axes `down` and `across`, and each coordinate's `component`.
chart_of <- function(estimate, model) {
  mean <- model$mean
  rows <- tangent_of(estimate$Psi, model$rows)
  cols <- tangent_of(estimate$Sigma, model$cols)
  mean_axes <- function(tie, tangent) {
    if (is.null(tie)) {
      return(diag(1, nrow(tangent$root), if (mean$size > 0) nrow(tangent$root) else 0))
    }
    unit_vector(tangent$whitener %*% tie)
  }
  has_df <- estimates_df(model$family) && is.finite(estimate$df)
  sizes <- c(M = mean$size, Psi = rows$size, Sigma = cols$size, df = has_df)
  list(
    rows = rows, cols = cols,
    down = mean_axes(mean$down, rows), across = mean_axes(mean$across, cols),
    component = factor(rep(names(sizes), sizes), names(sizes))
  )
}

mean_step <- function(z, chart) {
  whitened <- times(chart$down, times_transposed(matrix(z, ncol(chart$down)), chart$across))
  times(chart$rows$root, times_transposed(whitened, chart$cols$root))
}

# How far each column of `steps` in the chart moves the parameters of both normalised factors.
factor_moves <- function(steps, fit, chart, normalising = normalising_gradient(fit, chart$cols)) {
  z <- function(component) steps[chart$component == component, , drop = FALSE]
  as_steps <- function(moves) matrix(moves, ncol = ncol(steps))
  excess <- drop(normalising %*% z("Sigma"))
  rbind(
    as_steps(chart$rows$response(z("Psi") + chart$rows$scaling %o% excess)),
    as_steps(chart$cols$response(z("Sigma") - chart$cols$scaling %o% excess))
  )
}

# The transpose of factor_moves(): the gradient in the chart of a weighted sum of those parameters.
factor_gradient <- function(of_rows, of_cols, fit, chart) {
  rows <- chart$rows$gradient(of_rows)
  cols <- chart$cols$gradient(of_cols)
  excess <- sum(rows * chart$rows$scaling) - sum(cols * chart$cols$scaling)
  c(rows, cols + excess * normalising_gradient(fit, chart$cols))
}

# The step that moves scale from one factor to the other, and so changes nothing.
shared_scale <- function(chart) in_chart(chart, chart$rows$scaling, -chart$cols$scaling)

in_chart <- function(chart, of_rows, of_cols) {
  z <- numeric(length(chart$component))
  replace(z, chart$component %in% c("Psi", "Sigma"), c(of_rows, of_cols))
}

# Minus the Hessian of the log-likelihood of an observation, on average.
observed_information <- function(observed, model, estimate, chart, control) {
  found <- family_information(family_at(estimate), observed, estimate, chart, control)
  with_curvature(found, model, chart)
}

with_curvature <- function(found, model, chart) {
  for (bend in bends_of(found$slope, model, chart)) {
    cpp_overwrite(found$matrix, bend$at, bend$at, found$matrix[bend$at, bend$at] - bend$matrix)
  }
  found$matrix
}

# For each curved structure, the `matrix` that it takes off the information `at` its coordinates.
bends_of <- function(slope, model, chart) {
  bends <- lapply(model[c("rows", "cols")], function(side) {
    list(
      at = which(chart$component == side$symbol),
      matrix = chart[[side$name]]$bend(slope[[side$symbol]])
    )
  })
  Filter(function(bend) is.matrix(bend$matrix), bends)
}

# That `matrix` along straight paths in the chart, and the whitened `slope` of the mean
# log-likelihood in `Psi` and `Sigma`, from which a curved structure adds its own term. The matrix
# must be a new one, since its callers overwrite it.
family_information <- function(family, observed, estimate, chart, control) {
  UseMethod("family_information", family$class)
}

# Whether what the matrix is made from is small enough to hold.
has_room_for_information <- function(family, observed, chart) {
  UseMethod("has_room_for_information", family$class)
}

# The coordinates of whitened `M`, `Psi` and `Sigma`.
project_response <- function(response, chart) {
  c(
    transposed_times(chart$down, times(response$M, chart$across)),
    chart$rows$project(response$Psi), chart$cols$project(response$Sigma)
  )
}

refuse_information <- function() {
  abort(
    "The likelihood is too flat or has no maximum at this fit, so its information cannot be ",
    "inverted. ", bootstrap_advice
  )
}
