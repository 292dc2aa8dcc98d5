# A regression's covariance as mixed-model equations, for src/bridge/sparse.h, and the choice
# between them and independent blocks.
#
# One set of `equations` has a residual, whose precision is sparse, and random terms. The residual
# is the sum of the `local` terms in small blocks, or else a *field*: the Kronecker product of
# sparse precisions over a whole grid. Each of the other `terms` has:
#   levels, modes               its effects, with the level changing fastest
#   starts, effects, loadings   the nonzero entries of its design, record by record and from 0

# The model for the solver that should be the faster. Other `blocks` give each one's marginal law.
solver_model <- function(terms, records, typical, blocks = independent_blocks(records)) {
  make <- if (prefers_equations(terms, records, blocks)) sparse_model else block_model
  make(terms, records, typical, blocks)
}

is_sparse_model <- function(model) !is.null(model$equations)

# Either solver's time goes with the entries of its matrices. Observations of one size mostly share
# theirs. The equations' overhead is that of a block of 250 values, or of 100 for a residual alone.
prefers_equations <- function(terms, records, blocks) {
  sizes <- tabulate(blocks)
  overhead <- if (all(has_role(terms, "residual"))) 100 else 250
  if (max(sizes) <= overhead) {
    return(FALSE)
  }
  cells <- tabulate(records$id)
  is_linked <- max(sizes) > max(cells)
  entries <- if (is_field(terms, records)) field_entries(terms, records) else sum(cells^2)
  for (term in terms[is_related(terms)]) {
    levels <- unique(records$effects[[term$number]]$level)
    entries <- entries + (length(levels) * term$parts[[1]]$side$order)^2
  }
  dense <- sum((if (is_linked) sizes else unique(sizes))^2)
  max(sizes) > limits$moment_cells || dense > overhead^2 + 3 * entries
}

has_role <- function(terms, role) vapply(terms, `[[`, "", "role") == role

# Of the residual's precision, with the gaps filled. Own times and a basis leave it no grid.
field_entries <- function(terms, records) {
  entries <- vapply(terms[has_role(terms, "residual")], function(term) {
    prod(vapply(factors_of(list(term)), function(factor) {
      is_gridded <- !is.null(factor$side) && is.null(factor$basis)
      if (is_gridded) sum(precision_pattern(factor$side)) else Inf
    }, 0))
  }, 0)
  groups <- records$group %||% rep(1L, length(records$id))
  sum(entries[groups[!duplicated(records$id)]])
}

# Small blocks are as fast, and can hold singular terms.
is_field <- function(terms, records) {
  cells <- tabulate(records$id)
  max(cells) > 50 && field_entries(terms, records) < sum(cells^2) / 2
}

# Where the inverse of a side's factor may be nonzero. AR(1) links only neighbours.
precision_pattern <- function(side) {
  positions <- lag_positions(side)
  width <- if (!is.null(side$basis)) {
    Inf
  } else if (isTRUE(side$structure$is_diagonal)) {
    0
  } else if (is.null(positions)) {
    Inf
  } else {
    1
  }
  ranks <- rank(positions %||% seq_len(side$order))
  1 * (abs(outer(ranks, ranks, "-")) <= width)
}

sparse_model <- function(terms, records, typical, blocks = independent_blocks(records)) {
  model <- record_model(terms, records, typical)
  equations <- function(is_residual, local_blocks = NULL) {
    is_local <- is_residual & !is.null(local_blocks)
    kept <- c(which(is_residual & !is_local), which(!is_residual))
    list(
      local = if (any(is_local)) {
        in_blocks(replace(model, "terms", list(model$terms[is_local])), records, local_blocks)
      },
      terms = Filter(length, Map(
        kronecker_effects, terms[kept], model$terms[kept], is_residual[kept], list(blocks)
      ))
    )
  }
  is_nugget <- has_role(terms, "nugget")
  choices <- if (is_field(terms, records)) {
    c(
      if (any(is_nugget)) list(equations(is_nugget, seq_along(blocks))),
      list(equations(has_role(terms, "residual")))
    )
  } else {
    # A record that stands for an effect has no residual.
    effects <- which(records$only > 0)
    ids <- replace(records$id, effects, max(records$id) + seq_along(effects))
    is_within <- function(term) all(ids == ids[match(term$levels, term$levels)])
    list(equations(!has_role(terms, "random") | vapply(model$terms, is_within, NA), ids))
  }
  list(
    parameters = model$parameters, count = length(blocks), equations = choices,
    analyse = analyse_pattern,
    in_blocks = if (max(tabulate(blocks)) <= limits$moment_cells) in_blocks(model, records, blocks)
  )
}

# `given` is the term as engine_term() has it. NULL if it holds no record.
kronecker_effects <- function(term, given, is_residual, blocks) {
  loadings <- rep_len(given$scales %||% 1, length(blocks))
  records <- which(loadings != 0)
  if (length(records) == 0) {
    return(NULL)
  }
  loadings <- loadings[records]
  levels <- (given$levels + as.double(max(given$levels)) * blocks)[records]
  effects <- match(levels, unique(levels)) - 1
  count <- size <- max(effects) + 1
  factors <- Filter(function(factor) factor$is_used, factors_of(list(term)))
  modes <- Map(factor_mode, factors, given$components[seq_along(factors)], is_residual)
  if (!is.null(term$relation)) {
    related <- given$components[[length(modes) + 1]]$levels
    modes <- c(modes, list(relation_mode(term$relation, related)))
  }
  for (mode in modes) {
    # Each entry so far is repeated for the rows on which its record loads.
    from <- rep(seq_along(records), mode$counts[records])
    at <- sequence(mode$counts[records], cumsum(c(1, mode$counts))[records])
    records <- records[from]
    effects <- effects[from] + size * (mode$rows[at] - 1)
    loadings <- loadings[from] * mode$loadings[at]
    size <- size * nrow(mode$pattern)
  }
  list(
    is_residual = is_residual, levels = count, modes = modes,
    starts = cumsum(c(0, tabulate(records, length(blocks)))), effects = effects, loadings = loadings
  )
}

# Each record loads on so many of the mode's `rows` as its `counts` say. A long AR(1) enters by its
# precision. Any other random mode may turn singular, and so enters by its root.
factor_mode <- function(factor, component, is_residual) {
  pattern <- precision_pattern(factor$side)
  is_root <- !is_residual && (nrow(pattern) <= 8 || sum(pattern) != 3 * nrow(pattern) - 2)
  if (is_root && sum(pattern) > nrow(pattern)) pattern[] <- 1
  loadings <- matrix(component$loadings %||% 1, component$width, ncol(component$rows))
  list(
    factor = component$factor, is_root = is_root, pattern = pattern,
    counts = colSums(loadings != 0), rows = component$rows[loadings != 0],
    loadings = loadings[loadings != 0]
  )
}

# A relation may be singular. So only independent levels have effects, by a pivoted Cholesky root
# [R1 R2] of the correlations, and the others load on them by R1^-1 R2.
relation_mode <- function(relation, levels) {
  used <- unique(levels)
  check_order(length(used), "relation")
  known <- unname(as.matrix(relation[used, used, drop = FALSE]))
  scales <- sqrt(pmax(diagonal_of(known), six_digits * max(known)))
  known <- known / tcrossprod(scales)
  root <- suppressWarnings(chol(known, pivot = TRUE, tol = six_digits))
  pivots <- attr(root, "pivot")
  kept <- seq_len(attr(root, "rank"))
  others <- backsolve(root, root[kept, -kept, drop = FALSE], length(kept))
  loadings <- cbind(diag(length(kept)), others)[, order(pivots), drop = FALSE]
  own <- row_entries(t(loadings) * scales)
  of_record <- match(levels, used)
  at <- sequence(own$counts[of_record], cumsum(c(1, own$counts))[of_record])
  list(
    known = known[pivots[kept], pivots[kept], drop = FALSE], is_root = FALSE,
    pattern = matrix(1, length(kept), length(kept)), counts = own$counts[of_record],
    rows = own$columns[at], loadings = own$values[at]
  )
}

# CHOLMOD's order and supernodes for a symmetric pattern, by columns and counted from 0. Matrix
# offers them only with a factorisation, which is quickest for the identity.
analyse_pattern <- function(rows, starts) {
  order <- length(starts) - 1L
  # A few unknowns are one dense supernode, sooner than Matrix would load.
  if (order <= 300) {
    all <- seq_len(order) - 1L
    return(list(order = all, firsts = c(0L, order), starts = c(0L, order), rows = all))
  }
  check_factor_size(rows, starts)
  cols <- rep(seq_len(order) - 1L, diff(starts))
  is_upper <- rows <= cols
  identity <- Matrix::sparseMatrix(
    rows[is_upper], cols[is_upper],
    x = as.double(rows == cols)[is_upper], dims = c(order, order), symmetric = TRUE, index1 = FALSE
  )
  factor <- Matrix::Cholesky(identity, perm = TRUE, LDL = FALSE, super = TRUE)
  list(
    order = if (length(factor@perm) > 0) factor@perm else seq_len(order) - 1L,
    firsts = factor@super, starts = factor@pi, rows = factor@s
  )
}

# CHOLMOD cannot be asked for its count without allocating the factor. So this counts under a
# simpler order, the sparsest columns first, which CHOLMOD's seldom fails to improve on.
check_factor_size <- function(rows, starts) {
  count <- length(starts) - 1
  if (count^2 / 2 <= limits$factor) {
    return(invisible())
  }
  # Columns within a factor of 4 in size keep their order, and so a field its band.
  sequence <- order(floor(log(diff(starts), 4)), method = "radix") - 1L
  if (cpp_count_factor_entries(rows, starts, sequence, limits$factor) > limits$factor) {
    abort(
      "The random terms have ", count_of(count, "effect"), ", so closely linked that the factor ",
      "of their equations may pass the limit of ", big_number(limits$factor), " entries. Drop a ",
      "crossed term, or fit the data in parts."
    )
  }
}
