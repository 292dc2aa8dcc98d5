# Relatives with one observation each. Their cells have the covariance G x K + E x I, and with
# K = U diag(lambda) U', rotating by U' leaves independent blocks lambda_k G + E. A missing cell is
# any value with a fixed effect of its own, which is integrated out.
#
# Vectors over the *grid* have every cell of every level, with the level changing fastest.

# NULL unless the records allow it. Otherwise the related `term`'s number, the `spectrum` of K, a
# record for each of the `cells`, and the places in the grid that are `seen` and `missing`.
rotation_of <- function(fit, terms, records) {
  related <- terms[is_related(terms)]
  if (length(related) != 1 || !has_like_observations(records)) {
    return(NULL)
  }
  term <- related[[1]]
  level <- records$effects[[term$number]]$level
  levels <- sort(unique(level))
  cells <- sort(unique(records$cell))
  seen <- match(level, levels) + length(levels) * (match(records$cell, cells) - 1L)
  missing <- setdiff(seq_len(length(levels) * length(cells)), seen)
  has_few_missing <- length(missing) <= min(length(seen) / 2, limits$missing_cells) &&
    can_differentiate(fit$design$size + length(missing), count_parameters(terms))
  most_levels <- if (is.matrix(term$relation)) limits$order else limits$moment_cells
  if ((length(missing) == 0 || has_few_missing) && length(levels) <= most_levels) {
    list(
      term = term$number, spectrum = relation_spectrum(term$relation, levels, fit),
      cells = take_records(records, match(cells, records$cell)), seen = seen, missing = missing
    )
  }
}

# Whether the observations are the levels of every random term, and differ only by the relation.
has_like_observations <- function(records) {
  first <- match(records$id, records$id)
  is_alike <- vapply(records$effects, function(own) {
    identical(match(own$level, own$level), first) &&
      all(own$matrix == own$matrix[match(records$cell, records$cell), ])
  }, NA)
  length(first) > 0 && all(is_alike, records$weights == 1) &&
    is.null(c(records$group, records$times))
}

# Among some `levels`: lambda as the `values`, and U' as the `rotator`. A fit keeps its own.
relation_spectrum <- function(relation, levels, fit) {
  if (identical(fit$covariance$spectrum$levels, levels)) {
    return(fit$covariance$spectrum)
  }
  if (length(levels) < nrow(relation)) relation <- relation[levels, levels, drop = FALSE]
  spectrum <- eigen(as.matrix(relation), symmetric = TRUE)
  list(levels = levels, values = pmax(spectrum$values, 0), rotator = t(spectrum$vectors))
}

# Vectors over the records on the grid, after an indicator of each missing cell.
on_grid <- function(rotation, vectors) {
  count <- length(rotation$missing)
  grid <- matrix(0, length(rotation$seen) + count, count + ncol(vectors))
  grid[cbind(rotation$missing, seq_len(count))] <- 1
  grid[rotation$seen, count + seq_len(ncol(vectors))] <- vectors
  grid
}

# (I x A) v for each column v of `grid`. A response's coefficients are 0 in most cells.
across_levels <- function(A, grid) {
  wide <- matrix(grid, nrow(A))
  used <- which(colSums(wide != 0) > 0)
  if (length(used) > 0) wide[, used] <- times(A, wide[, used, drop = FALSE])
  matrix(wide, nrow(grid))
}

# (A x I) v, likewise.
across_cells <- function(A, grid) {
  grid[] <- apply(grid, 2, function(column) tcrossprod(matrix(column, ncol = ncol(A)), A))
  grid
}

# The block model of records that are unrelated, and independent from one `id` to the next.
unrelated_model <- function(terms, records, id, typical) {
  records[c("id", "subject", "family")] <- list(id, NULL, NULL)
  records$effects <- lapply(records$effects, replace, "level", list(id))
  block_model(lapply(terms, replace, "relation", NULL), records, typical)
}

# The related effects of block k have the variance lambda_k G.
rotated_model <- function(rotation, terms, typical) {
  values <- rotation$spectrum$values
  cells <- seq_along(rotation$cells$id)
  records <- take_records(rotation$cells, rep(cells, each = length(values)))
  records$effects[[rotation$term]]$matrix <- sqrt(values) * records$effects[[rotation$term]]$matrix
  unrelated_model(terms, records, rep(seq_along(values), length(cells)), typical)
}

# The same likelihood, with the effects of the `missing` cells as its first coefficients.
rotated_design <- function(rotation, design) {
  X <- matrix(0, length(design$response), design$size)
  X[cbind(rep(seq_len(nrow(X)), diff(design$starts)), design$columns + 1)] <- design$values
  rotated <- across_levels(rotation$spectrum$rotator, on_grid(rotation, cbind(X, design$response)))
  size <- ncol(rotated) - 1L
  entries <- row_entries(rotated[, seq_len(size), drop = FALSE])
  c(design[c("is_restricted", "has_jacobian")], list(
    size = size, missing = length(rotation$missing), starts = cumsum(c(0L, entries$counts)),
    columns = entries$columns - 1L, values = entries$values, response = rotated[, size + 1]
  ))
}

# What `solver(design)` finds of a problem, for the problem's own coefficients. The root R of their
# covariance is upper triangular, so its last corner is theirs, and so is that of each R' J R.
ask_solver <- function(problem, solver) {
  if (is.null(problem$rotation)) {
    return(solver(problem$design))
  }
  design <- rotated_design(problem$rotation, problem$design)
  found <- solver(design)
  # Rotated blocks are no subjects, so their scores make no sandwich.
  found$scores <- NULL
  if (design$missing == 0 || length(found$root) == 0) {
    return(found)
  }
  is_own <- seq_len(design$size) > design$missing
  if (!is.null(found$kenward_roger)) found$kenward_roger <- own_kenward_roger(found, is_own)
  if (length(found$jacobian) > 0) {
    found$jacobian <- found$jacobian[outer(is_own, is_own, "&"), , drop = FALSE]
  }
  found$coefficients <- found$coefficients[is_own]
  found$root <- found$root[is_own, is_own, drop = FALSE]
  found
}

# The adjustment is R' Q R less the sum of S S' over the directions' R' J R = S. The part of that
# sum which passes through the missing cells' effects goes into Q.
own_kenward_roger <- function(found, is_own) {
  crossing <- times(found$jacobian[outer(is_own, !is_own, "&"), , drop = FALSE], found$axes)
  whitened <- sandwich(t(found$root[, is_own, drop = FALSE]), found$kenward_roger) -
    times_transposed(matrix(crossing, sum(is_own)))
  sandwich(t(backsolve(found$root[is_own, is_own, drop = FALSE], diag(sum(is_own)))), whitened)
}
