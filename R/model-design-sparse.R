# Any design, as the nonzero entries of a matrix with a row for each observed cell.

# Returns the `design`, and a first fit by least squares: its `coefficients` and `residuals`. The
# `entries` are what src/likelihood/batches.h reads, with those residuals as the response. Where
# they hold other columns than the model matrix, `basis` takes their coefficients to its own.
sparse_design <- function(Z, x, layout, model, is_restricted) {
  Y <- from_array(x, layout)
  weights <- from_array(rough_weights(x, model), layout)
  blocks <- lapply(seq_len(ncol(Y)), function(block) {
    lines <- which(!is.na(Y[, block]))
    own <- if (length(lines) < nrow(Z)) Z[lines, , drop = FALSE] else Z
    fit_block(own, Y[lines, block], weights[lines, block])
  })
  grid <- coefficient_grid(layout, ncol(Z))
  positions <- lapply(seq_along(blocks), function(block) grid[block, blocks[[block]]$kept])
  is_estimable <- seq_along(grid) %in% unlist(positions)
  numbers <- lapply(positions, function(at) cumsum(is_estimable)[at])
  gather <- function(name) unlist(lapply(blocks, `[[`, name), use.names = FALSE)
  Y[!is.na(Y)] <- gather("residuals")
  design <- list(
    class = class_tag("design_sparse"), size = sum(is_estimable), is_estimable = is_estimable,
    null = lapply(blocks, `[[`, "null"), log_gram = sum(gather("log_gram")),
    is_restricted = is_restricted, log_basis = sum(gather("log_basis"))
  )
  list(
    design = design, coefficients = gather("coefficients")[order(unlist(numbers))],
    residuals = to_array(Y, layout), basis = joint_basis(blocks, numbers),
    entries = list(
      starts = cumsum(c(0L, gather("counts"))), values = as.double(gather("values")),
      columns = unlist(Map(function(block, own) own[block$columns] - 1L, blocks, numbers)),
      response = gather("residuals")
    )
  )
}

# The reciprocal scale of each cell, where rows or columns are in very different units. The
# generalised least squares will weigh them so, and the design must be well conditioned for that.
rough_weights <- function(x, model) {
  weights <- array(1, dim(x))
  for (side in model[c("rows", "cols")]) {
    if (side$structure$pools_variance || side$size == 1) next
    own <- slice.index(x, match(side$name, c("rows", "cols")))
    spread <- vapply(split(x * weights, own), stats::sd, 0, na.rm = TRUE)
    is_usable <- is.finite(spread) & spread > 0
    if (any(is_usable) && max(spread[is_usable]) > 100 * min(spread[is_usable])) {
      weights <- weights / replace(spread, !is_usable, max(spread[is_usable]))[as.vector(own)]
    }
  }
  weights / max(weights)
}

# The model matrix keeps its zeros, which make the fit fast, unless it is nearly collinear. Then an
# orthonormal basis stands in for it.
fit_block <- function(Z, y, weights) {
  block <- independent_columns(Z)
  if (length(block$kept) == 0) {
    return(c(block, list(counts = integer(nrow(Z)), residuals = y)))
  }
  if (length(block$kept) < ncol(Z)) Z <- Z[, block$kept, drop = FALSE]
  gram <- if (all(weights == 1)) block[["gram"]]
  gram <- gram %||% accurate_gram(Z * weights)
  if (is.null(gram)) {
    parts <- qr(Z * weights, LAPACK = TRUE)
    block$basis <- backsolve(qr.R(parts), diag(ncol(Z)))[order(parts$pivot), , drop = FALSE]
    check_basis_accurate(block$basis, Z * weights)
    block$log_basis <- -sum(log(abs(diag(parts$qr))))
    Z <- qr.Q(parts) / weights
    gram <- list(whitener = diag(ncol(Z)))
  }
  coefficients <- crossprod(gram$whitener, gram$whitener %*% crossprod(Z, weights^2 * y))
  c(block, row_entries(Z), list(coefficients = coefficients, residuals = y - Z %*% coefficients))
}

# Its rounding error grows with the root of the largest variance inflation.
check_basis_accurate <- function(basis, weighted) {
  inflations <- rowSums(basis^2) * colSums(weighted^2)
  if (!isTRUE(max(inflations) < 1e24)) {
    abort(
      "The coefficient of `", colnames(weighted)[which.max(inflations)], "` would lose its ",
      "digits, since it is shared by rows or columns in very different units. Bring them to ",
      "similar units, centre the covariates, or give each its own coefficients, as `0 + lab:age` ",
      "does."
    )
  }
}

# The nonzero entries, row by row.
row_entries <- function(Z) {
  turned <- t(Z)
  at <- which(turned != 0) - 1L
  list(
    counts = tabulate(at %/% ncol(Z) + 1L, nrow(Z)), columns = at %% ncol(Z) + 1L,
    values = turned[at + 1L]
  )
}

joint_basis <- function(blocks, numbers) {
  changed <- which(!vapply(blocks, function(block) is.null(block[["basis"]]), NA))
  if (length(changed) == 0) {
    return(NULL)
  }
  basis <- diag(sum(lengths(numbers)))
  for (k in changed) basis[numbers[[k]], numbers[[k]]] <- blocks[[k]]$basis
  basis
}
