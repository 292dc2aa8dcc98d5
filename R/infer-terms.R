# The coefficients of a fit: their names, ranges and values.

# A row for each coefficient: its `term`, `component` and `estimate`, and the `floor` and `ceiling`
# of its range. Its `gap` is that of new_plan().
terms_of <- function(fit) {
  model <- fit$model
  parts <- list(
    M = new_terms(mean_names(model)), Psi = factor_terms(model$rows),
    Sigma = factor_terms(model$cols), df = new_terms(model$family$parameters, floor = 0)
  )
  terms <- do.call(Map, c(list(c), unname(parts)))
  terms$component <- rep(names(parts), vapply(parts, function(part) length(part$term), 0L))
  terms$estimate <- coefficients_at(fit$working, model, fit$unknown)
  new_data_frame(terms)
}

new_terms <- function(term, floor = -Inf, ceiling = Inf, gap = 1) {
  numbers <- lapply(list(floor = floor, ceiling = ceiling, gap = gap), rep_len, length(term))
  c(list(term = as.character(term)), numbers)
}

# Only rho at given times ranges from 0 to 1.
is_timed <- function(terms) terms$floor == 0 & terms$ceiling == 1

mean_names <- function(model) {
  if (model$mean$size == 0) {
    return(NULL)
  }
  rows <- if (is.null(model$mean$down)) kept_labels(model$rows) else ""
  cols <- if (is.null(model$mean$across)) kept_labels(model$cols) else ""
  if (model$mean$kind == "constant") {
    return("M")
  }
  in_batches(rep(rows, length(cols)), rep(cols, each = length(rows)), function(row, col) {
    paste0("M[", row, ",", col, "]")
  })
}

factor_terms <- function(side) {
  names <- side$structure$names
  if (is.null(names)) {
    at <- entry_positions(side)
    floor <- ifelse(at[, 1] == at[, 2], 0, -Inf)
    return(new_terms(entry_names(at, side, side$symbol), floor))
  }
  plan <- side$structure
  new_terms(paste0(side$symbol, ".", names), plan$floor, plan$ceiling, plan$gaps)
}

# The coefficients of an estimate that is in the coordinates of the fit.
coefficients_at <- function(estimate, model, unknown = NULL) {
  mean <- replace(estimate$M, unknown$mean, NA)
  c(
    mean_coefficients(mean, model),
    factor_coefficients(estimate$Psi, model$rows, unknown$rows),
    factor_coefficients(estimate$Sigma, model$cols, unknown$cols),
    if (estimates_df(model$family)) estimate$df
  )
}

mean_coefficients <- function(mean, model) {
  if (model$mean$size == 0) {
    return(NULL)
  }
  mean <- read_mean(mean, model$mean$down, model$rows$basis)
  as.vector(t(read_mean(t(mean), model$mean$across, model$cols$basis)))
}

# Takes each column of `x` from one side's fitted coordinates to its coefficients of the mean.
read_mean <- function(x, tie, basis) {
  if (!is.null(tie)) {
    return(crossprod(tie, x) / sum(tie^2))
  }
  if (is.null(basis)) x else times(basis, x)
}

factor_coefficients <- function(factor, side, unknown) {
  if (is.null(side$structure$names)) {
    unproject(replace(factor, unknown$entries, NA), side)[entry_positions(side)]
  } else {
    replace(unname(parameters_of(side, factor)), unknown$parameters, NA)
  }
}

# The positions in `terms` that `parm` asks for. A component's name stands for all its terms.
select_terms <- function(parm, terms) {
  count <- nrow(terms)
  if (is.null(parm)) {
    return(seq_len(count))
  }
  if (is.numeric(parm) && length(parm) > 0 && all(parm %in% seq_len(count))) {
    return(as.integer(parm))
  }
  if (!is.character(parm) || length(parm) == 0) {
    refuse_argument("parm", paste("names, or positions from 1 to", big_number(count)), parm)
  }
  index <- as.list(match(parm, terms$term))
  is_group <- parm %in% terms$component
  index[is_group] <- lapply(parm[is_group], function(name) which(terms$component == name))
  if (anyNA(index)) {
    abort(
      "`parm` names ", enumerate(backtick(parm[is.na(index)]), most = 5), ", which the fit lacks. ",
      "Give names from `coef()`, or ", enumerate(quoted(unique(terms$component)), last = "or"), "."
    )
  }
  unlist(index)
}
