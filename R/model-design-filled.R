# A balanced design but for some missing cells, each of which is as a cell with a coefficient of its
# own. With M = I - H of the covariates and K the inverse of Sigma x Psi, those have the precision
#   P[u, v] = M[observation u, observation v] K[cell u, cell v].
# Least squares on the array that they fill is generalised least squares on the observed cells.

filled_design <- function(design, x) {
  design$class <- class_tag(c("design_filled", "design_balanced"))
  design$missing <- missing_cells(x)
  design
}

is_filled <- function(design) inherits(design$class, "design_filled")

missing_cells <- function(x) {
  position <- which(is.na(x))
  at <- arrayInd(position, dim(x))
  list(
    position = position, row = at[, 1], col = at[, 2], observation = at[, 3],
    cell = at[, 1] + nrow(x) * (at[, 2] - 1L)
  )
}

# Least squares on the observed values of each cell: its `effects` on the basis, and `residuals`.
cell_regression <- function(design, x) {
  if (!is_filled(design)) {
    return(native(cpp_cell_regression(x, design$basis, engine())))
  }
  cells <- fill_cells(design, x, list(Psi = diag(nrow(x)), Sigma = diag(ncol(x))))
  list(effects = cells$effects, residuals = replace(cells$residuals, design$missing$position, NA))
}

# The two factors of K, from the roots of Psi and Sigma.
precisions_of <- function(roots) lapply(roots, function(root) transposed_times(root$whitener))

# K between two lists of cells.
cell_precision <- function(precisions, one, other = one) {
  precisions$Psi[one$row, other$row, drop = FALSE] *
    precisions$Sigma[one$col, other$col, drop = FALSE]
}

# The `effects` and `residuals` of the filled array, their `distance` r'K r, and the `root` of P.
# `M` and `own_root` are those of the fit's likelihood, where ML has M = I.
fill_cells <- function(design, x, estimate) {
  at <- design$missing
  roots <- lapply(estimate[c("Psi", "Sigma")], function(factor) {
    cpp_factorize(if (is.matrix(factor)) factor else diag(factor, length(factor)), engine())
  })
  precisions <- precisions_of(roots)
  precision <- cell_precision(precisions, at)
  M <- between_observations(design)
  root <- missing_root(precision * M)
  if (!design$is_restricted) M <- outer(at$observation, at$observation, "==")
  x[at$position] <- 0
  residuals <- native(cpp_cell_regression(x, design$basis, engine()))$residuals
  solved <- transform_sample(residuals, precisions$Psi, precisions$Sigma)
  whitened <- root$whitener %*% solved[at$position]
  x[at$position] <- -crossprod(root$whitener, whitened)
  c(native(cpp_cell_regression(x, design$basis, engine())), list(
    distance = sum(residuals * solved) - sum(whitened^2), roots = roots, root = root, M = M,
    own_root = if (design$is_restricted) root else missing_root(precision * M)
  ))
}

# M for each pair of missing cells.
between_observations <- function(design) {
  own <- design$missing$observation
  outer(own, own, "==") - times_transposed(missing_basis(design))
}

missing_basis <- function(design) design$basis[design$missing$observation, , drop = FALSE]

missing_root <- function(precision) {
  cpp_factorize(precision, engine()) %||% abort(
    "The missing cells cannot be filled, since `Psi` or `Sigma` is nearly singular. Leave out ",
    "rows or columns that repeat others, or use a structure with fewer parameters."
  )
}

# A complete sample whose mean scatter is the expected one, for each residual degree of freedom.
# The missing cells add P^-1 * M, entry by entry, so the columns of its root join the residuals.
expected_sample <- function(design, filling) {
  cell <- design$missing$cell
  added <- times_transposed(t(filling$own_root$whitener)) * filling$M
  root <- missing_root(rowsum(t(rowsum(added, cell)), cell))$root
  shape <- dim(filling$residuals)
  extra <- matrix(0, prod(shape[1:2]), ncol(root))
  extra[sort(unique(cell)), ] <- root
  count <- shape[3] + ncol(root)
  free <- shape[3] - design$is_restricted * ncol(design$basis)
  array(c(filling$residuals, extra) * sqrt(count / free), c(shape[1:2], count))
}

# What the missing cells take from the Wald statistic of `effects`, which lie along orthonormal
# `axes` in the design's basis. With e those effects and U the columns of A (see
# R/infer-lm-filled.R), both whitened, Woodbury's identity gives e'U (P + U'U)^-1 U'e.
lost_wald <- function(design, roots, effects, axes) {
  precisions <- precisions_of(roots)
  weights <- missing_basis(design) %*% axes
  solved <- matrix(transform_sample(effects, precisions$Psi, precisions$Sigma), ncol = ncol(axes))
  between <- between_observations(design) + times_transposed(weights)
  root <- missing_root(cell_precision(precisions, design$missing) * between)
  sum((root$whitener %*% rowSums(weights * solved[design$missing$cell, , drop = FALSE]))^2)
}

# An observation's whitened residuals are the recursive residuals of its whitened array, with any
# values in its missing cells, on the whitened indicators of those cells.
whitened_with_missing <- function(design, roots, errors) {
  at <- design$missing
  errors[at$position] <- 0
  whitened <- transform_sample(errors, roots$Psi$whitener, roots$Sigma$whitener)
  for (own in split(seq_along(at$cell), at$observation)) {
    k <- at$observation[own[1]]
    indicators <- row_products(
      t(roots$Sigma$whitener[, at$col[own], drop = FALSE]),
      t(roots$Psi$whitener[, at$row[own], drop = FALSE])
    )
    cases <- rbind(indicators, as.vector(whitened[, , k]))
    whitened[, , k] <- native(cpp_recursive_residuals(cases, engine()))
  }
  replace(whitened, at$position, NA)
}
