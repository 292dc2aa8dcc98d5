# The design of a regression, in the coordinates of the fit. It is of one of two classes.
#   design_sparse    any design, for the likelihood engine: see sparse_design()
#   design_balanced  covariates of whole observations, with no missing cell: least squares in each
#                    cell, on an orthonormal `basis` of the model matrix
#                    Its subclass design_filled has a few: see filled_design()
# Both hold:
#   size           how many coefficients are estimable, and `is_estimable` for each
#   null           for each block, the directions in which its coefficients are aliased, or NULL
#   log_gram       log det D'D, by which REML depends on the coding of the design D
#   is_restricted  TRUE for REML

# The mean model of the loop, which is given the residuals of least squares.
regression_mean <- function(design, sides) {
  mean <- zero_mean(sides, "regression")
  mean$spent <- design$size %/% length(mean$known)
  mean
}

is_balanced <- function(design) inherits(design$class, "design_balanced")

# The columns that lm() would keep on those lines, the `null` directions of the others, and the
# `gram` matrix's factorisation if that is accurate. The QR decomposition is slow, so it waits for a
# doubt.
independent_columns <- function(Z, lines = seq_len(nrow(Z))) {
  gram <- accurate_gram(Z, lines)
  if (!is.null(gram)) {
    return(list(kept = seq_len(ncol(Z)), log_gram = gram$log_det, gram = gram))
  }
  # A triangular root stands in for the chunks before the last.
  rows <- fold_rows(Z, lines, NULL, function(before, rows, at) {
    rbind(if (!is.null(before)) qr.R(qr(before, tol = 0)), rows)
  })
  rows <- rows %||% matrix(0, 0, ncol(Z))
  qr_columns(qr(rows), rows)
}

# Normal equations lose as many digits as the largest variance inflation has.
accurate_gram <- function(Z, lines, kept = TRUE, weights = NULL) {
  gram <- fold_rows(Z, lines, 0, function(total, rows, at) {
    total + times_transposed(t(if (is.null(weights)) rows else rows * weights[at]))
  })
  gram <- if (is.matrix(gram)) cpp_factorize(gram[kept, kept, drop = FALSE], engine())
  if (isTRUE(gram$condition < 1e6)) gram
}

qr_columns <- function(parts, Z) {
  kept <- parts$pivot[seq_len(parts$rank)]
  aliased <- setdiff(seq_len(ncol(Z)), kept)
  null <- diag(ncol(Z))[, aliased, drop = FALSE]
  if (parts$rank > 0 && length(aliased) > 0) {
    slopes <- qr.coef(parts, Z[, aliased, drop = FALSE])[kept, , drop = FALSE]
    norms <- sqrt(colSums(Z^2))
    null[kept, ] <- -slopes *
      (abs(slopes) * norms[kept] > 1e-8 * rep(norms[aliased], each = parts$rank))
  }
  list(
    kept = kept, null = if (length(aliased) > 0) null,
    log_gram = 2 * sum(log(abs(diag(parts$qr)[seq_along(kept)])))
  )
}

# `root` takes the coefficients of the basis to those of the model matrix.
balanced_design <- function(Z, sides, is_restricted) {
  parts <- qr(Z)
  columns <- qr_columns(parts, Z)
  rank <- seq_len(parts$rank)
  is_kept <- is_kept_cell(sides)
  null <- rep(list(columns$null), length(is_kept))
  null[!is_kept] <- list(diag(ncol(Z)))
  list(
    class = class_tag("design_balanced"), size = sum(is_kept) * parts$rank,
    is_estimable = as.vector(outer(is_kept, seq_len(ncol(Z)) %in% columns$kept, "&")), null = null,
    log_gram = sum(is_kept) * columns$log_gram, is_restricted = is_restricted,
    basis = qr.Q(parts)[, rank, drop = FALSE], columns = columns$kept,
    root = if (parts$rank > 0) backsolve(parts$qr, diag(parts$rank), parts$rank)
  )
}

is_kept_cell <- function(sides) {
  is_kept <- function(side) seq_len(side$size) %in% side$kept
  as.vector(outer(is_kept(sides$rows), is_kept(sides$cols), "&"))
}

# Which contrasts the data can estimate. Each row of `Z` is one, for the coefficients of a `block`.
is_estimable <- function(Z, block, design) {
  null <- design$null[[block]]
  if (is.null(null)) {
    return(!is.na(rowSums(Z)))
  }
  (rowSums(abs(Z %*% null) > 1e-6 * abs(Z) %*% abs(null)) == 0) %in% TRUE
}
