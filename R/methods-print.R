#' Print a fit
#'
#' Shows the data's size, the model, the log-likelihood and both factors. A structured factor is
#' shown by its parameters, and a large one by the range of its variances and correlations.
#'
#' @param x (`matnorm_fit`) A fit from [flipflop()].
#' @param digits (count) Significant digits for the factors.
#' @param ... (any) Ignored.
#' @return `x`, invisibly.
#' @seealso [summary.matnorm_fit()] for standard errors.
#' @examples
#' flipflop(rmatnorm(50, Psi = diag(2) + 1, Sigma = diag(3)), col_structure = "ar1")
#' @export
print.matnorm_fit <- function(x, digits = 3, ...) {
  fit <- as_fit(x, "x")
  print_fit(fit, describe_fit(fit), digits)
  invisible(x)
}

print_fit <- function(fit, header, digits) {
  digits <- as_count(digits, "digits", max = 22)
  writeLines(header)
  print_factor(fit$Psi_hat, fit$row_parameters, fit$model$rows, digits)
  print_factor(fit$Sigma_hat, fit$col_parameters, fit$model$cols, digits)
}

describe_fit <- function(fit) {
  model <- fit$model
  details <- c(
    Mean = describe_mean(model$mean),
    Rows = describe_side(model$rows),
    Columns = describe_side(model$cols),
    Regularised = describe_regularisation(model, fit$cv),
    Tails = describe_tails(fit),
    Cases = describe_case_weights(fit$case_weights),
    Missing = describe_missing(fit),
    Fit = describe_likelihood(fit),
    Status = describe_convergence(fit)
  )
  header_of(model$family$title, fit$n, model, details)
}

header_of <- function(kind, n, model, details) {
  title <- paste(
    kind, "fit to",
    count_of(n, "observation"), "of size", shape_of(c(model$rows$size, model$cols$size))
  )
  c(title, format_details(details))
}

format_details <- function(details) paste0("  ", format(paste0(names(details), ":")), " ", details)

describe_likelihood <- function(fit) {
  paste0(
    "log-likelihood ", format(round(fit$loglik, 3), nsmall = 3), " with ",
    count_of(fit$n_parameters, "parameter")
  )
}

describe_mean <- function(mean) {
  switch(mean$kind,
    row = "one for each row",
    column = "one for each column",
    mean$kind
  )
}

describe_side <- function(side) {
  mask <- if (!is.null(side$basis)) {
    paste("projected to rank", side$order)
  } else if (is_masked(side)) {
    paste("without", name_items(side$noun, seq_len(side$size)[-side$kept], side$labels, most = 4))
  }
  weights <- if (!is.null(side$weights)) {
    paste("weighted, worth", format(effective_order(side), digits = 3), "of", side$order)
  }
  paste(c(describe_structure(side$structure$given), mask, weights), collapse = "; ")
}

describe_regularisation <- function(model, cv) {
  amounts <- c(ridge = model$ridge, shrink = model$shrink, tau = model$tau)
  is_shown <- amounts > 0 | names(amounts) %in% cv$parameter
  parts <- paste(names(amounts), signif(amounts, 3))[is_shown]
  if (!is.null(cv)) {
    parts <- c(parts, paste(enumerate(unique(cv$parameter)), "by cross-validation"))
  }
  if (length(parts) > 0) paste(parts, collapse = "; ")
}

describe_tails <- function(fit) {
  if (!is_normal(fit$model$family)) {
    how <- if (estimates_df(fit$model$family)) "(estimated)" else "(fixed)"
    paste("df", format(fit$working$df, digits = 4), how)
  }
}

describe_case_weights <- function(weights) {
  if (!is.null(weights)) {
    ends <- unique(signif(range(weights), 3))
    paste(big_number(length(weights)), "given, with weights of", paste(ends, collapse = " to "))
  }
}

describe_missing <- function(fit, cells = fit$n * length(fit$working$M)) {
  share <- fit$n_missing / cells
  dropped <- length(fit$dropped)
  parts <- c(
    if (share > 0) {
      paste0(count_of(fit$n_missing, "cell"), " (", format(100 * share, digits = 3), "%)")
    },
    if (dropped > 0) paste(count_of(dropped, "empty observation"), "dropped")
  )
  if (length(parts) > 0) paste(parts, collapse = "; ")
}

describe_convergence <- function(fit) {
  iterations <- count_of(fit$iterations, "iteration")
  if (!fit$converged) {
    return(paste("NOT converged after", iterations))
  }
  floor <- if (isTRUE(fit$at_rounding_floor)) {
    paste(", to the rounding floor of condition number", format(max(fit$condition), digits = 2))
  }
  boundary <- describe_singular(fit$boundary)
  if (!is.null(boundary)) boundary <- paste(", on the boundary:", boundary)
  paste0("converged in ", iterations, floor, boundary)
}

# The most rows of a factor, or parameters of a structure, that fit a console.
most_printed <- 10

print_factor <- function(factor, parameters, side, digits) {
  title <- paste0("\n", capitalise(side$noun), " covariance, ", side$symbol, "_hat")
  plan <- side$structure
  if (is.null(plan$modes)) {
    return(print_covariance(title, factor, parameters, side, digits))
  }
  factors <- mode_factors(side, factor[side$kept, side$kept, drop = FALSE])
  for (name in names(factors)) {
    mode <- plan$modes[[name]]
    own <- parameters[plan$mode_of == name]
    # A mode's entries are easier to read as a matrix.
    has_entries <- !is.null(mode$structure$inner) && is.null(mode$structure$inner$structure$names)
    if (has_entries || length(own) == 0) own <- NULL
    print_covariance(paste0(title, ", factor ", backtick(name)), factors[[name]], own, mode, digits)
  }
}

print_covariance <- function(title, factor, parameters, side, digits) {
  cat(title, ":\n", sep = "")
  if (!is.null(parameters)) {
    print(utils::head(parameters, most_printed), digits = digits)
    hidden <- length(parameters) - most_printed
    if (hidden > 0) cat("and", hidden, "more parameters\n")
  } else if (length(side$kept) <= most_printed) {
    dimnames(factor) <- rep(list(side$labels %||% seq_len(side$size)), 2)
    print(factor[side$kept, side$kept, drop = FALSE], digits = digits)
  } else {
    between <- function(x) paste(signif(range(x, na.rm = TRUE), digits), collapse = " to ")
    correlations <- correlations_of(factor)[lower.tri(factor)]
    cat("variances from", between(diag(factor)))
    if (!all(is.na(correlations))) cat(", correlations from", between(correlations))
    cat("\n")
  }
}

# Unlike cov2cor(), this is quiet about the NA and zero variances that masks leave.
correlations_of <- function(factor) {
  deviations <- sqrt(diag(factor))
  deviations[deviations == 0] <- NA
  factor / outer(deviations, deviations)
}
