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
