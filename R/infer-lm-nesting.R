# Whether two regressions fit the same values, and whether one's model contains the other's.

# Where each of the `to` fit's values, by line and block, is among those of `from`. NULL if the two
# fit different data. They may have other keys, or the responses in columns or in lines.
match_values <- function(to, from) {
  fits <- list(to, from)
  values <- lapply(fits, line_values)
  seen <- lapply(values, function(own) which(!is.na(own)))
  if (length(seen[[1]]) != length(seen[[2]])) {
    return(NULL)
  }
  size <- max(abs(values[[1]]), na.rm = TRUE)
  for (name_of in list(name_by_position, name_by_line, name_by_labels, name_by_rank)) {
    names <- Map(function(fit, own, at) name_of(fit, own, at), fits, values, seen)
    at <- seen[[2]][match(names[[1]], names[[2]])]
    gaps <- abs(values[[1]][seen[[1]]] - values[[2]][at])
    if (anyDuplicated(at) == 0 && isTRUE(all(gaps <= 1e-8 * abs(values[[2]][at]) + 1e-13 * size))) {
      return(replace(rep(NA_integer_, length(values[[1]])), seen[[1]], at))
    }
  }
  NULL
}

name_by_position <- function(fit, values, at) positions_of(fit$layout)[at]

name_by_line <- function(fit, values, at) {
  paste(row.names(fit$frame)[row(values)[at]], col(values)[at])
}

# A row of one fit may be a column of the other.
name_by_labels <- function(fit, values, at) {
  records <- records_of(fit, at)
  labels <- Map(`[`, cell_labels(fit$layout), records[c("row", "col")])
  paste(fit$layout$dimnames[[3]][records$id], do.call(pmin, labels), do.call(pmax, labels))
}

# Only where no two values are alike.
name_by_rank <- function(fit, values, at) rank(signif(values[at], 10), ties.method = "min")

# Values of the lines and blocks of one fit, as those of the fit `to`. `at` is from match_values().
carry_values <- function(values, at, to) matrix(values[at], length(to$layout$starts))

# Whether a generic mean of `small` is one of `large`.
contains_design <- function(large, small) {
  Z <- lm_matrix(small)
  grid <- coefficient_grid(small$layout, ncol(Z))
  generic <- generic_values(length(grid))
  generic[grid] <- generic[grid] / rep(pmax(sqrt(colMeans(Z^2)), 1e-300), each = nrow(grid))
  at <- match_values(large, small)
  mean <- carry_values(linear_part(small, Z, generic), at, large)
  offsets <- carry_values(
    line_offsets(small) + 0 * line_fitted(small), at, large
  ) - line_offsets(large)
  Z <- lm_matrix(large)
  is_seen <- !is.na(mean)
  # Blocks that lack the same lines share a decomposition.
  patterns <- if (all(is_seen)) 1 else apply(is_seen, 2, function(own) toString(which(!own)))
  all(vapply(split(seq_len(ncol(mean)), patterns), function(blocks) {
    lines <- is_seen[, blocks[1]]
    parts <- qr(Z[lines, , drop = FALSE])
    lies_within <- function(x) !any(x != 0) || max(abs(qr.resid(parts, x))) <= 1e-7 * max(abs(x))
    lies_within(mean[lines, blocks]) && lies_within(offsets[lines, blocks])
  }, NA))
}

# "inside" if the covariance of `small` is a special case of that of `large`, "boundary" if it is
# one at the edge of its range, and otherwise "no".
nested_covariance <- function(large, small) {
  if (!is_matrix_normal(large) || !is_matrix_normal(small) || !have_one_layout(large, small)) {
    return(fit_to_covariance(large, small))
  }
  is_inside <- contains_side(large$model$rows, small$model$rows) &&
    contains_side(large$model$cols, small$model$cols)
  if (is_inside) "inside" else "no"
}

have_one_layout <- function(one, other) {
  moved <- positions_of(other$layout)[match_values(one, other)] != positions_of(one$layout)
  all(one$layout$dim == other$layout$dim) && !any(moved, na.rm = TRUE)
}

# Smooth families are nested exactly when one holds a generic member of the other. So `large` is
# fitted to samples whose covariance is exactly such a member, on some of the blocks.
fit_to_covariance <- function(large, small) {
  at <- match_values(large, small)
  positions <- list(large = which(!is.na(at)), small = at[!is.na(at)])
  fits <- list(large = large, small = small)
  records <- Map(records_of, fits, positions)
  blocks <- lapply(records, independent_blocks)
  if (any(blocks$large != blocks$large[match(blocks$small, blocks$small)])) {
    return("no")
  }
  chosen <- telling_blocks(blocks$large, records$large)
  terms <- lapply(fits, covariance_terms)
  scatters <- Map(function(fit, own, records) {
    fit <- observe_errors(replace(fit, "control", list(unclass(fit$control))), fit$errors)
    starting_scatters(own, records, rough_factors(fit))
  }, fits, terms, records)
  theta <- generic_theta(terms$small, scatters$small)
  model <- block_model(terms$small, records$small, theta, seq_along(blocks$small))
  roots <- lapply(chosen, function(at) t(chol(cpp_record_covariance(model, theta, at, engine()))))
  starts <- starting_points(terms$large, scatters$large, 4)
  # A block of n values is repeated for each column of its root, times the square root of n.
  sizes <- lengths(chosen)
  sample <- take_records(records$large, unlist(rep(chosen, sizes)))
  copies <- rep(seq_len(sum(sizes)), rep(sizes, sizes))
  design <- list(
    size = 0L, starts = integer(length(copies) + 1), columns = integer(), values = numeric(),
    response = unlist(Map(`*`, roots, sqrt(sizes))), is_restricted = FALSE, has_jacobian = FALSE
  )
  problem <- list(model = block_model(terms$large, sample, starts[, 1], copies), design = design)
  optimum <- maximise_likelihood(
    problem, starts, flipflop_control(1e-6, 200, progress = FALSE), "sandwich"
  )
  log_dets <- vapply(roots, function(root) 2 * sum(log(diag(root))), 0)
  best <- -sum(sizes * (log_dets + sizes * (1 + log(2 * pi)))) / 2
  if (best - optimum$loglik > 1e-3) {
    return("no")
  }
  boundary <- reach_boundary(terms$large, optimum)
  if (any(boundary$is_held) || length(boundary$singular) > 0) "boundary" else "inside"
}

# Lists of the records of the fullest blocks, and of others from all over, in every group.
telling_blocks <- function(blocks, records) {
  # A long block is cut short, and must keep every cell of its first observations.
  members <- split(order(records$id), blocks[order(records$id)])
  groups <- vapply(members, function(at) as.integer(records$group[at[1]] %||% 1), 0L)
  count <- max(1, min(20, 1e5 %/% max(lengths(members))^2))
  chosen <- lapply(split(seq_along(members), groups), function(own) {
    c(utils::head(own[order(-lengths(members[own]))], count), own[even_steps(length(own), count)])
  })
  lapply(unname(members[unique(unlist(chosen))]), utils::head, 400)
}
