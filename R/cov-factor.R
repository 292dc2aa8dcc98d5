# Factor analysis: L L' + D, for lower triangular loadings L and diagonal specific variances D.

#' @rdname structures
#' @export
cov_factor <- function(rank) new_structure("factor", rank = as_count(rank, "rank"))

#' @export
describe_structure.cov_factor <- function(structure) paste("factor-analytic, rank", structure$rank)

# A factor has more entries than parameters by ((order - rank)^2 - order - rank) / 2.
#' @export
plan_structure.cov_factor <- function(structure, side) {
  check_unmixed(structure, side)
  rank <- structure$rank
  most <- floor(side$order + (1 - sqrt(8 * side$order + 1)) / 2)
  if (rank > most) {
    abort(
      "`cov_factor(", rank, ")` has more parameters than an unstructured covariance among ",
      count_of(side$order, side$noun), ", which has ", triangle_size(side$order), ". Use ",
      if (most > 0) paste0("a `rank` of at most ", most, ", or "), "\"unstructured\"."
    )
  }
  step <- list(kind = "factor", order = side$order, rank = rank)
  at <- loading_positions(step)
  labels <- kept_labels(side)
  example <- c(0.8 * (at[, 2] == 1) + 0.5 * generic_values(nrow(at)), 1 + seq_along(labels) / 7)
  names(example) <- c(
    paste0("loading[", labels[at[, 1]], ",", at[, 2], "]"), paste0("specific[", labels, "]")
  )
  plan <- plan_formula(
    structure, step, length(example), example,
    floor = rep(c(-Inf, 0), c(nrow(at), side$order)), rank_needed = rank + 1
  )
  replace(plan, "pools_variance", FALSE)
}

loading_positions <- function(step) {
  which(lower.tri(matrix(0, step$order, step$rank), diag = TRUE), arr.ind = TRUE)
}

#' @export
formula_of.cov_factor <- function(side) {
  step <- side$structure$step
  at <- loading_positions(step)
  lower <- c(ifelse(at[, 1] == at[, 2], 0, -Inf), numeric(side$order))
  new_formula(step, lower, Inf, powers = rep(c(0.5, 1), c(nrow(at), side$order)))
}

#' @export
report_parameters.cov_factor <- function(side, factor) {
  at <- which(utils::tail(theta_of(side, factor), side$order) == 0)
  if (length(at) > 0) {
    inform(
      "The likelihood is highest on the boundary (a Heywood case): in `", side$symbol, "`, the ",
      "specific variance of ", name_kept(side, at), " is 0. Standard errors take that as known."
    )
  }
}

# Each derivative is e u' + u e', for a unit vector e and a column u of (L, I / 2). So
# tr(K F_a K F_b) = 2 (e_a' K e_b) (u_a' K u_b) + 2 (e_a' K u_b) (e_b' K u_a).
#' @export
first_derivatives.cov_factor <- function(side, factor) {
  step <- side$structure$step
  theta <- theta_of(side, factor)
  at <- loading_positions(step)
  loadings <- replace(matrix(0, step$order, step$rank), at, theta[seq_len(nrow(at))])
  columns <- cbind(loadings, diag(0.5, step$order))
  e <- c(at[, 1], seq_len(step$order))
  u <- c(at[, 2], step$rank + seq_len(step$order))
  span <- formula_span(side, theta, function(precision) {
    mixed <- times(precision, columns)
    2 * (precision[e, e] * transposed_times(columns, mixed)[u, u] + mixed[e, u] * t(mixed[e, u]))
  })
  c(span, list(held = theta == side$structure$floor))
}

#' @export
sign_sets.cov_factor <- function(side) NULL

#' @export
sign_flips.cov_factor <- function(side) {
  index <- seq_len(side$order)
  row_flips(side, rbind(loading_positions(side$structure$step), cbind(index, index)))
}

# Members whose specific variances are generic shares of those of `factor`.
factor_members <- function(side, factor, count) {
  step <- side$structure$step
  member <- generic_member(side)
  specific <- utils::tail(side$structure$example, step$order)
  common <- to_correlations(member - diag(specific))
  shares <- matrix(0.5 + 0.48 * generic_values(step$order * count), step$order)
  lapply(seq_len(count), function(k) {
    (common * tcrossprod(sqrt(1 - shares[, k])) + diag(shares[, k])) * deviation_products(factor)
  })
}
