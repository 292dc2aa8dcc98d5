# What analysis plans take from SAS: information criteria, and between-within degrees of freedom.

information_criteria <- function(fit, convention) {
  spent <- if (fit$method == "REML") fit$rank else 0
  count <- fit$n_parameters
  cells <- units <- fit$n_cells - spent
  if (convention == "SAS") {
    count <- count - spent - sum(fit$covariance$parameters$is_held)
    units <- count_subjects(fit) %||% units
  }
  cells <- max(cells, count + 2)
  penalties <- count * c(AIC = 2, AICC = 2 * cells / (cells - count - 1), BIC = log(units))
  as.list(penalties - 2 * fit$loglik)
}

# Those that are independent. Where all values are linked, the levels of any first random term.
count_subjects <- function(fit) {
  effects <- fit$inputs$effects
  count <- if (length(effects) == 0) fit$n else length(unique(independent_blocks(own_records(fit))))
  if (count > 1) count else if (length(effects) > 0) length(effects[[1]]$levels$labels)
}

# The df of each contrast, under a method that needs no information for them. NULL under any other.
counted_df <- function(fit, W = NULL) {
  df <- if (fit$inference == "asymptotic") Inf else fit$between_within
  if (length(df) <= 1) {
    return(df)
  }
  # Each coefficient's weight in the contrast, in units of their standard errors.
  root <- fit$uncertainty$root
  weights <- solve(t(root / sqrt(rowSums(root^2))), t(W / sqrt(rowSums(W^2))), tol = 0)
  apply(abs(weights) > 1e-6, 2, function(is_used) min(df[is_used]))
}

# Between-within, for each estimable coefficient, or one for all. A column that is constant within
# subjects spends one of their df, and any other one of the rest. As in mmrm, the intercept is paid
# for between subjects and tested within them.
coefficient_df <- function(fit) {
  if (is_balanced(fit$design)) {
    return(fit$n - ncol(fit$design$basis))
  }
  Z <- lm_matrix(fit)
  records <- own_records(fit)
  grid <- coefficient_grid(fit$layout, ncol(Z))
  df <- numeric(length(grid))
  for (block in unique(records$response)) {
    at <- records$response == block
    subjects <- (records$subject %||% records$id)[at]
    kept <- fit$design$is_estimable[grid[block, ]]
    own <- Z[records$line[at], kept, drop = FALSE]
    spread <- colSums(abs(own - own[match(subjects, subjects), , drop = FALSE]))
    is_within <- spread > 1e-10 * colSums(abs(own))
    between <- length(unique(subjects)) - sum(!is_within)
    within <- sum(duplicated(subjects)) - sum(is_within)
    is_within <- is_within | attr(Z, "assign")[kept] == 0 & within > 0
    df[grid[block, kept]] <- ifelse(is_within, within, between)
  }
  replace(df, df < 1, NA)[fit$design$is_estimable]
}
