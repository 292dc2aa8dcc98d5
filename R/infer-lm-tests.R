# F tests that some contrasts of a regression's coefficients are all zero.

# `L` has linearly independent rows, and a column for each estimable coefficient.
test_contrasts <- function(fit, L, estimates = L %*% fit$coefficients[fit$design$is_estimable]) {
  parts <- qr(t(loadings_of(fit, L)), tol = 0)
  root <- qr.R(parts)
  # Fai and Cornelius take the principal axes of the contrasts' covariance.
  turn <- svd(root, nv = 0)$u
  W <- t(times(qr.Q(parts), turn))
  effects <- crossprod(turn, backsolve(root, estimates, transpose = TRUE))
  if (is_sandwich(fit$inference)) {
    return(hotelling_test(fit, W, effects))
  }
  hypothesis <- list(wald = sum(effects^2), size = nrow(W))
  if (!is.null(fit$uncertainty$adjusted)) {
    adjusted <- sandwich(W, fit$uncertainty$adjusted)
    if (fit$inference == "kenward-roger") hypothesis$wald <- sum(effects * solve(adjusted, effects))
    hypothesis$inflation <- mean(diag(adjusted))
  }
  hypothesis$df <- counted_df(fit, W)
  slopes <- if (needs_information(fit$inference)) covariance_slopes(fit, W)
  if (!is.null(slopes)) {
    own <- slopes[diag(nrow(W)) == 1, , drop = FALSE]
    hypothesis[c("a1", "a2", "df")] <- list(sum(colSums(own)^2), sum(slopes^2), 2 / rowSums(own^2))
  }
  if (!is.null(slopes) && fit$method == "ML") {
    hypothesis$bias <- sum(colSums(own) * restriction_step(fit)) / nrow(W)
  }
  f_test(hypothesis, fit$inference)
}

# `is_liberal` says that the test rejects too often.
new_f_test <- function(statistic, size, df, is_liberal = FALSE) {
  is_defined <- isTRUE(df > 0 && statistic >= 0)
  list(
    size = size, df = if (is_defined) df else NA_real_,
    statistic = if (is_defined) statistic else NA_real_,
    p_value = if (is_defined) stats::pf(statistic, size, df, lower.tail = FALSE) else NA_real_,
    is_liberal = is_liberal
  )
}

# A hypothesis holds the `wald` statistic of `size` contrasts, the `df` of each of their principal
# axes, Kenward and Roger's sums `a1` and `a2`, and under ML the `bias`: the share by which the
# contrasts' variances are below those of REML. `inflation` is their mean adjusted variance.
f_test <- function(hypothesis, inference) {
  size <- hypothesis$size
  statistic <- hypothesis$wald / size
  if (is.null(hypothesis$a1)) {
    return(new_f_test(statistic, size, min(hypothesis$df %||% NA)))
  }
  kept <- 1 - (hypothesis$bias %||% 0)
  law <- kenward_roger_law(hypothesis$a1 / kept, hypothesis$a2 / kept, size)
  law$scale <- law$scale * kept
  if (inference == "kenward-roger") {
    return(new_f_test(law$scale * statistic, size, law$df))
  }
  # The df of an average contrast, which unlike Fai and Cornelius's do not depend on the coding.
  typical <- 2 * size * (size + 2) / (hypothesis$a1 + 2 * hypothesis$a2)
  critical <- law$scale * stats::qf(0.95, size, typical) / (hypothesis$inflation %||% 1)
  holds <- isTRUE(law$df > 0 && critical > stats::qf(1 - largest_size, size, law$df))
  # One contrast keeps the t test of summary().
  new_f_test(statistic, size, combined_df(hypothesis$df), is_liberal = size > 1 && !holds)
}

# The most true hypotheses that a test at 5% may reject.
largest_size <- 0.07

# From the ML estimate to REML's, by a Newton step on log det(Phi) / 2 in each standard direction.
restriction_step <- function(fit) {
  if (is_balanced(fit$design)) {
    return(ncol(fit$design$basis) * whitened_traces(fit) / 2)
  }
  colSums(fit$uncertainty$slopes[diag(fit$rank) == 1, , drop = FALSE]) / 2
}

# Kenward and Roger's covariance, by which Satterthwaite's tests are judged.
with_adjustment <- function(fit) {
  # With this many degrees of freedom it changes nothing.
  if (fit$inference == "satterthwaite" && !is.null(fit$uncertainty$slopes) &&
        any(coefficient_tests(fit)[, "df"] < 300, na.rm = TRUE)) {
    fit$uncertainty$adjusted <- adjusted_covariance(fit)
  }
  fit
}

as_kenward_roger <- function(fit) {
  fit$inference <- "kenward-roger"
  if (is_balanced(fit$design) && fit$n < least_for_observed) fit$uncertainty$axes <- NULL
  fit
}

# With fewer observations the observed information is so noisy that the test hardly ever rejects.
least_for_observed <- 20

# Fai and Cornelius match the mean of F, which is infinite at 2 df or fewer.
combined_df <- function(df) if (min(df) <= 2) min(df) else 2 + 1 / mean(1 / (df - 2))

# The `scale` that makes the Wald statistic an F with `df`, by matching two moments.
kenward_roger_law <- function(a1, a2, size) {
  # Where the contrasts share one variance, F is exact, and the general formula may be 0 / 0.
  if (abs(a1 - size * a2) <= 1e-9 * a1) {
    return(list(scale = 1, df = 2 * size / a2))
  }
  b <- (a1 + 6 * a2) / (2 * size)
  g <- ((size + 1) * a1 - (size + 4) * a2) / ((size + 2) * a2)
  c <- b * c(g, size - g, size + 2 - g) / (3 * size + 2 * (1 - g))
  mean <- 1 / (1 - a2 / size)
  excess <- (1 + c[1]) / ((1 - c[2])^2 * (1 - c[3]) * mean^2) - 1
  df <- 4 + (size + 2) / excess
  list(scale = df / (mean * (df - 2)), df = df)
}

hotelling_test <- function(fit, W, effects) {
  size <- nrow(W)
  if (size >= fit$n) {
    return(new_f_test(NA, size, NA))
  }
  parts <- sandwich_parts(fit, W)
  df <- hotelling_df(parts)
  inverse <- inverse_of(transposed_times(parts$scores))
  wald <- if (is.null(inverse)) NA else sum(effects * inverse %*% effects)
  new_f_test(wald * (df - size + 1) / (df * size), size, df - size + 1)
}

# The independent rows of a user's `L`, on the estimable coefficients.
as_contrasts <- function(L, fit) {
  names <- names(fit$coefficients)
  if (is.character(L)) L <- 1 * outer(match_coefficients(L, names, "L"), seq_along(names), "==")
  if (!is.numeric(L) || !all(is.finite(L)) || length(dim(L)) > 2) {
    refuse_argument("L", "finite numbers, or the names of coefficients", L)
  }
  L <- rbind(L)
  if (!is.null(colnames(L))) {
    L <- L %*% outer(match_coefficients(colnames(L), names, "L"), seq_along(names), "==")
  }
  if (ncol(L) != length(names)) {
    abort(
      "`L` has ", count_of(ncol(L), "column"), ", and the fit has ",
      count_of(length(names), "coefficient"), "."
    )
  }
  grid <- coefficient_grid(fit$layout, ncol(L) / length(fit$layout$offsets))
  for (block in which(lengths(fit$design$null) > 0)) {
    if (!all(is_estimable(L[, grid[block, ], drop = FALSE], block, fit$design))) {
      abort("`L` is not estimable: it depends on coefficients that are aliased, and so NA.")
    }
  }
  L <- L[, fit$design$is_estimable, drop = FALSE]
  parts <- qr(t(L))
  if (parts$rank == 0) abort("`L` is zero, so there is nothing to test.")
  L[parts$pivot[seq_len(parts$rank)], , drop = FALSE]
}

# Positions among the coefficients, from names or positions.
match_coefficients <- function(wanted, names, arg) {
  if (is.numeric(wanted) && length(wanted) > 0 && all(wanted %in% seq_along(names))) {
    return(as.integer(wanted))
  }
  if (!is.character(wanted) || length(wanted) == 0) {
    refuse_argument(arg, paste("names, or positions from 1 to", big_number(length(names))), wanted)
  }
  unknown <- setdiff(wanted, names)
  if (length(unknown) > 0) {
    abort(
      "`", arg, "` names ", enumerate(backtick(unknown), most = 5), ", which the fit lacks. ",
      "Give names from `coef()`."
    )
  }
  match(wanted, names)
}
