# Any design, as the nonzero entries of a matrix with a row for each observed cell.

# Returns the `design`, and a first fit by least squares: its `coefficients` and `residuals`. The
# `entries` are what src/likelihood/batches.h reads, with those residuals as the response. Where
# they hold other columns than the model matrix, `basis` takes their coefficients to its own.
sparse_design <- function(Z, x, layout, model, is_restricted) {
  Y <- from_array(x, layout)
  weights <- from_array(rough_weights(x, model), layout)
  blocks <- lapply(seq_len(ncol(Y)), function(block) {
    lines <- which(!is.na(Y[, block]))
    fit_block(Z, lines, Y[lines, block], weights[lines, block])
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
fit_block <- function(Z, lines, y, weights) {
  block <- independent_columns(Z, lines)
  kept <- block$kept
  if (length(kept) == 0) {
    return(c(block, list(counts = integer(length(lines)), residuals = y)))
  }
  gram <- if (all(weights == 1)) block[["gram"]]
  gram <- gram %||% accurate_gram(Z, lines, kept, weights)
  if (is.null(gram)) {
    weighted <- matrix_rows(Z, lines)[, kept, drop = FALSE] * weights
    parts <- qr(weighted, LAPACK = TRUE)
    block$basis <- backsolve(qr.R(parts), diag(length(kept)))[order(parts$pivot), , drop = FALSE]
    check_basis_accurate(block$basis, weighted)
    block$log_basis <- -sum(log(abs(diag(parts$qr))))
    Z <- qr.Q(parts) / weights
    lines <- seq_along(lines)
    kept <- seq_along(kept)
    gram <- list(whitener = diag(length(kept)))
  }
  chunks <- fold_rows(Z, lines, list(), function(chunks, rows, at) {
    if (length(kept) < ncol(rows)) rows <- rows[, kept, drop = FALSE]
    c(chunks, list(c(row_entries(rows), list(products = crossprod(rows, weights[at]^2 * y[at])))))
  })
  entries <- do.call(Map, c(c, chunks))
  products <- rowSums(matrix(entries$products, length(kept)))
  coefficients <- crossprod(gram$whitener, gram$whitener %*% products)
  residuals <- residuals_at(list(
    size = length(kept), starts = cumsum(c(0L, entries$counts)), columns = entries$columns - 1L,
    values = entries$values, response = y
  ), coefficients)
  c(block, entries, list(coefficients = coefficients, residuals = residuals))
}

residuals_at <- function(design, coefficients) native(cpp_design_residuals(design, coefficients))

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
