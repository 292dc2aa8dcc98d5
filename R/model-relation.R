# A random term's `relation` K: the effects of levels i and j have the covariance K[i, j] G. It is
# held as a symmetric base matrix or dgCMatrix, whose dimnames are the labels of the term's levels.

# A number saved to six digits is wrong by at most this share of itself.
six_digits <- 5e-6

as_relation <- function(x) {
  is_sparse <- isS4(x) && inherits(x, "sparseMatrix")
  x <- if (is_sparse) as_sparse_relation(x) else as_finite_matrix(x, "relation")
  if (nrow(x) != ncol(x)) refuse_argument("relation", "a square matrix", x)
  x <- with_matched_names(x)
  if (is_sparse) checked_sparse_relation(x) else checked_dense_relation(x)
}

as_sparse_relation <- function(x) {
  loadNamespace("Matrix")
  x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
  if (!all(is.finite(x@x))) abort("Every value of `relation` must be finite.")
  x
}

# With its columns in the order of its rows.
with_matched_names <- function(x) {
  if (is.null(labels_of(x))) {
    abort("`relation` needs the levels of the grouping as its row or column names.")
  }
  names <- lapply(dimnames(x), function(own) as_utf8(tidy_text(own %||% labels_of(x))))
  repeated <- unique(unlist(lapply(names, function(own) own[duplicated(own)])))
  if (length(repeated) > 0) {
    abort("`relation` has duplicated names: ", enumerate(quoted(repeated), most = 5), ".")
  }
  columns <- match(names[[1]], names[[2]])
  if (anyNA(columns)) {
    abort(
      "`relation` has a row but no column for ",
      enumerate(quoted(names[[1]][is.na(columns)]), most = 5), ". Give both the same names."
    )
  }
  if (is.unsorted(columns)) x <- x[, columns, drop = FALSE]
  if (!identical(dimnames(x), names[c(1, 1)])) dimnames(x) <- names[c(1, 1)]
  x
}

checked_dense_relation <- function(x) {
  if (cpp_first_asymmetry(x, 0) > 0) {
    position <- cpp_first_asymmetry(x, 4 * six_digits)
    if (position > 0) refuse_asymmetric_relation(x, arrayInd(position, dim(x)))
    x <- symmetrise(x)
  }
  # Rounding moves no eigenvalue by more than the Frobenius norm of its errors.
  if (!cpp_is_definite(x, six_digits * norm(x, "F"), engine())) refuse_indefinite_relation(x)
  x
}

checked_sparse_relation <- function(x) {
  gaps <- Matrix::summary(x - Matrix::t(x))
  sizes <- sqrt(abs(Matrix::diag(x)))
  worst <- which(abs(gaps$x) > 4 * six_digits * sizes[gaps$i] * sizes[gaps$j])[1]
  if (!is.na(worst)) refuse_asymmetric_relation(x, c(gaps$i[worst], gaps$j[worst]))
  x <- (x + Matrix::t(x)) / 2
  shift <- six_digits * sqrt(sum(x@x^2))
  root <- tryCatch(
    suppressWarnings(Matrix::Cholesky(Matrix::forceSymmetric(x), LDL = FALSE, Imult = shift)),
    error = function(error) NULL
  )
  if (is.null(root)) refuse_indefinite_relation(x)
  x
}

refuse_asymmetric_relation <- function(x, at) {
  abort(
    "`relation` must be symmetric, but it holds ", format(x[at[1], at[2]]), " for ",
    enumerate(quoted(rownames(x)[at])), ", and ", format(x[at[2], at[1]]), " opposite."
  )
}

refuse_indefinite_relation <- function(x) {
  where <- if (nrow(x) <= limits$moment_cells) {
    spectrum <- spectrum_of(as.matrix(x))
    if (all(spectrum$values == 0)) abort("`relation` is 0 throughout.")
    direction <- abs(spectrum$vectors[, nrow(x)])
    levels <- utils::head(order(-direction), sum(direction > max(direction) / 2))
    paste0(
      ": ", format(spectrum$values[nrow(x)], digits = 3), ", mostly among ",
      enumerate(quoted(rownames(x)[levels]), most = 5)
    )
  }
  abort(
    "`relation` must be positive semidefinite, but it has a negative eigenvalue beyond rounding",
    where, ". Compute it from complete markers or a whole pedigree, and save six digits or more."
  )
}

# The entries of a relation, for src/bridge/likelihood.h, and each record's row of it.
relation_component <- function(relation, levels) {
  entries <- if (is.matrix(relation)) {
    list(values = relation)
  } else {
    list(values = relation@x, starts = relation@p, rows = relation@i)
  }
  c(entries, list(order = nrow(relation), levels = levels))
}

relation_diagonal <- function(relation) {
  if (is.matrix(relation)) diagonal_of(relation) else Matrix::diag(relation)
}
