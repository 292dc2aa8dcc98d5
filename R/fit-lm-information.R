# What a regression keeps of its observed information, as its `uncertainty`:
#   root        of the covariance of the estimable coefficients. The rest are whitened by it
#   slopes      how that covariance changes, in a column for each of some independent, standardised
#               directions of the covariance parameters
#   axes        how those directions move theta
#   moves       how those directions move the reported parameters
#   adjusted    the coefficients' covariance by Kenward and Roger
#   doubted     the ratio of the sandwich's error to the model's, where it is clearly above 1
# A fit that is no maximum keeps only `root`, and one past the size limit has no `slopes`.

# `root` is the optimum's own, for the coefficients of the model matrix.
design_uncertainty <- function(optimum, root) {
  slopes <- if (length(optimum$jacobian) > 0) times(optimum$jacobian, optimum$axes)
  list(
    root = root, axes = optimum$axes, slopes = slopes,
    # The first-order form, which does not depend on how the covariance is parametrised.
    adjusted = if (!is.null(optimum$kenward_roger)) {
      first <- sandwich(t(optimum$root), optimum$kenward_roger)
      diag(nrow(root)) + 2 * (first - times_transposed(matrix(slopes, nrow(root))))
    },
    doubted = if (!is.null(optimum$scores)) {
      doubted_errors(
        times(times_transposed(root, optimum$root), optimum$scores)^2 / rowSums(root^2)
      )
    }
  )
}

# `shares` has each observation's part of the plain sandwich variance, over the model's variance.
doubted_errors <- function(shares) {
  ratios <- rowSums(shares)
  clear_excess(ratios, 3 * ratios^2 / rowSums(shares^2))
}

# The roots of those variance ratios that are large, and too large for chance. NA for the others.
clear_excess <- function(ratios, df) {
  at <- which(ratios > 1.2^2)
  tail <- stats::pchisq(ratios[at] * df[at], df[at], lower.tail = FALSE)
  at <- at[tail < 0.05 / length(ratios)]
  replace(rep(NA_real_, length(ratios)), at, sqrt(ratios[at]))
}
