# The hypotheses of type II and III tests. They depend on the design alone.

# One test for each term of the formula, over all of the `responses` at once.
test_terms <- function(fit, type, responses = TRUE) {
  Z <- lm_matrix(fit)
  coded <- if (type == "III") centred_matrix(fit) else Z
  term_of <- attr(coded, "assign")
  labels <- attr(fit$terms, "term.labels")
  blocks <- reduced_blocks(fit, Z, coded)[responses]
  tests <- lapply(seq_along(labels), function(term) {
    containing <- containing_terms(fit, term, by_factors_only = type == "III")
    columns <- list(
      others = which(!term_of %in% c(term, containing)), own = which(term_of == term),
      averaged = if (type == "III") which(term_of %in% containing)
    )
    test_blocks(fit, lapply(blocks, term_contrasts, columns, attr(Z, "assign") == term))
  })
  stats::setNames(tests, labels)
}

test_terms_by_response <- function(fit, type) {
  responses <- fit$layout$responses
  do.call(c, lapply(seq_along(responses), function(k) {
    tests <- test_terms(fit, type, k)
    stats::setNames(tests, sprintf("%s: %s", responses[k], names(tests)))
  }))
}

# The terms that have all variables of `term`, and more.
containing_terms <- function(fit, term, by_factors_only) {
  has <- attr(stats::delete.response(fit$terms), "factors") > 0
  is_containing <- colSums(has[has[, term], , drop = FALSE]) == sum(has[, term])
  if (by_factors_only) {
    is_number <- !names(covariates_of(fit$frame))[seq_len(nrow(has))] %in% names(fit$contrasts)
    is_containing <- is_containing & colSums(has[is_number & !has[, term], , drop = FALSE]) == 0
  }
  setdiff(which(is_containing), term)
}

# With effects that sum to zero, a term's coefficients average over the factors that it lacks.
centred_matrix <- function(fit) {
  for (name in names(fit$contrasts)) {
    count <- length(unique(fit$frame[[name]]))
    fit$contrasts[[name]] <- centred_contrasts(fit$contrasts[[name]], max(count, 2))
  }
  lm_matrix(fit)
}

# Orthonormal, so that no level has more weight than another. Contrasts that were `given` with too
# few columns, such as a linear trend, keep their span.
centred_contrasts <- function(given, count) {
  parts <- if (is.numeric(given)) qr(cbind(1, given))
  if (!is.null(parts) && parts$rank < count && parts$rank > 1) {
    return(qr.Q(parts)[, 2:parts$rank, drop = FALSE])
  }
  helmert <- stats::contr.helmert(count)
  helmert / rep(sqrt(colSums(helmert^2)), each = count)
}

# For each block, its estimable columns of `Z` and the `coded` matrix, on an orthonormal basis of
# the lines that it holds. The blocks of a balanced design are all alike, and give one.
reduced_blocks <- function(fit, Z, coded) {
  reduce <- function(lines, kept) {
    parts <- qr(Z[lines, kept, drop = FALSE], tol = 0)
    rank <- seq_along(kept)
    list(
      kept = kept, Z = qr.R(parts)[rank, , drop = FALSE],
      coded = qr.qty(parts, coded[lines, , drop = FALSE])[rank, , drop = FALSE]
    )
  }
  if (is_balanced(fit$design)) {
    return(list(reduce(seq_len(nrow(Z)), fit$design$columns)))
  }
  is_seen <- !is.na(line_residuals(fit))
  grid <- coefficient_grid(fit$layout, ncol(Z))
  lapply(seq_len(nrow(grid)), function(block) {
    kept <- which(fit$design$is_estimable[grid[block, ]])
    if (length(kept) > 0) c(reduce(is_seen[, block], kept), list(positions = grid[block, kept]))
  })
}

# The coefficients of the columns `own`, in a fit to those and the `others`, as contrasts of the
# block's coefficients. Their weights on the `averaged` columns are then made zero, or as small as
# empty cells allow. Where they can, they have unit weights on the term's own coefficients.
term_contrasts <- function(block, columns, is_term) {
  if (is.null(block)) {
    return(NULL)
  }
  role <- rep(names(columns), lengths(columns))
  coded <- block$coded[, unlist(columns), drop = FALSE]
  parts <- qr(coded)
  kept <- parts$pivot[seq_len(parts$rank)]
  is_own <- role[kept] == "own"
  slopes_on <- function(x) qr.coef(parts, x)[kept, , drop = FALSE]
  slopes <- slopes_on(block$Z)
  L <- slopes[is_own, , drop = FALSE]
  is_averaged <- role[kept] == "averaged"
  if (any(is_own) && any(is_averaged) && sum(is_averaged) < length(columns$averaged)) {
    weights <- t(slopes_on(coded[, role == "averaged", drop = FALSE]))
    excess <- qr.solve(weights[, is_averaged, drop = FALSE], weights[, is_own, drop = FALSE])
    L <- L - crossprod(excess, slopes[is_averaged, , drop = FALSE])
  }
  square <- L[, is_term[block$kept], drop = FALSE]
  if (nrow(L) > 0 && nrow(L) == ncol(square) && rcond(square) > 1e-8) L <- solve(square, L)
  list(L = L, positions = block$positions)
}

test_blocks <- function(fit, blocks) {
  blocks <- Filter(function(block) NROW(block$L) > 0, blocks)
  if (length(blocks) == 0) {
    return(new_f_test(NA, 0, NA))
  }
  if (is_balanced(fit$design)) {
    return(test_every_cell(fit, blocks[[1]]$L))
  }
  number <- cumsum(fit$design$is_estimable)
  test_contrasts(fit, do.call(rbind, lapply(blocks, function(block) {
    L <- matrix(0, nrow(block$L), fit$design$size)
    L[, number[block$positions]] <- block$L
    L
  })))
}

test_every_cell <- function(fit, L) {
  cells <- length(fit$working$M)
  if (!is_sandwich(fit$inference)) {
    f_test(balanced_hypothesis(fit, L), fit$inference)
  } else if (cells * nrow(L) < fit$n) {
    test_contrasts(fit, kronecker(L, diag(cells)))
  } else {
    new_f_test(NA, cells * nrow(L), NA)
  }
}
