# The parameters of a regression's covariance, with their standard errors.

# A row for each: its `term`, `component`, `group` and `estimate`, the `power` by which it goes with
# the scale of its factor, and whether it `is_held` on the boundary.
covariance_parameters <- function(fit) {
  fit$covariance$parameters %||% {
    terms <- terms_of(fit)
    powers <- lapply(covariance_terms(fit)[[1]]$parts, function(part) {
      unlist(
        Map(
          function(factor, pivot) without_pivot(factor$formula$powers, pivot), part$factors,
          part$pivots
        )
      )
    })
    cbind(
      terms, group = NA, power = unlist(powers, use.names = FALSE),
      is_held = terms$estimate == terms$floor
    )
  }
}

# How independent, standardised errors move them, or NULL where there is no information.
parameter_moves <- function(fit, terms) UseMethod("parameter_moves", fit$design$class)

#' @export
parameter_moves.design_sparse <- function(fit, terms) fit$uncertainty$moves

parameter_errors <- function(fit, terms) UseMethod("parameter_errors", fit$design$class)

#' @export
parameter_errors.design_sparse <- function(fit, terms) {
  if (!is.null(fit$uncertainty$moves)) sqrt(rowSums(fit$uncertainty$moves^2))
}

# What tidy() gives. A parameter that the normalisation fixes has an error of 0.
parameter_table <- function(fit, in_data_units = !is_matrix_normal(fit)) {
  terms <- covariance_parameters(fit)
  if (in_data_units && min(fit$layout$dim[1:2]) == 1) {
    terms$moves <- parameter_moves(fit, terms)
    terms <- as_one_factor(terms, fit)
    errors <- if (!is.null(terms$moves)) sqrt(rowSums(terms$moves^2))
  } else {
    errors <- parameter_errors(fit, terms)
  }
  errors <- errors %||% rep(NA_real_, nrow(terms))
  errors[which(terms$component == "Sigma" & errors < 1e-7 * abs(terms$estimate))] <- 0
  errors[which(is.na(terms$estimate) | terms$is_held)] <- NA
  shown <- c("term", "component", if (!is.null(fit$covariance$group)) "group", "estimate")
  new_data_frame(c(terms[shown], list(std.error = errors)))
}

# Where one side has a single row or column, the other takes its scale and the name "residual".
as_one_factor <- function(terms, fit) {
  is_psi_kept <- fit$layout$dim[2] == 1 && !identical(fit$covariance$times$role, "col")
  symbols <- if (is_psi_kept) c("Psi", "Sigma") else c("Sigma", "Psi")
  own <- which(terms$component == symbols[1])
  other <- which(terms$component == symbols[2])
  scale <- other[match(terms$group[own], terms$group[other])]
  multiples <- terms$estimate[scale]^terms$power[own]
  if (!is.null(terms$moves)) {
    relative <- ifelse(terms$estimate[scale] > 0, terms$power[own] / terms$estimate[scale], 0)
    terms$moves[own, ] <- multiples * (terms$moves[own, , drop = FALSE] +
      relative * terms$estimate[own] * terms$moves[scale, , drop = FALSE])
  }
  terms$estimate[own] <- multiples * terms$estimate[own]
  terms$component[own] <- "residual"
  if (all(fit$layout$dim[1:2] == 1)) {
    terms$term[own] <- sub("Psi\\[.*", "Psi.variance", terms$term[own])
  }
  terms$term[own] <- sub(paste0("(^|:)", symbols[1], "([.[])"), "\\1residual\\2", terms$term[own])
  terms[-other, ]
}
