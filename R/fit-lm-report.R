# From theta to the parameters and matrices that users read.

# For each term, its `name`, `role` and `label`, and for each part the `matrices` and any named
# `parameters`. The `table` has a row for each parameter, and `jacobian` their derivatives in theta.
report_covariance <- function(terms, theta, normalize) {
  reports <- lapply(terms, function(term) {
    scales <- term_scales(term, theta, normalize)
    lapply(term$parts, report_part, term, theta, scales)
  })
  parts <- unname(do.call(c, reports))
  fitted <- Map(function(term, own) {
    c(term[c("name", "role")], list(
      label = term$label, matrices = lapply(own, `[[`, "matrix"),
      parameters = lapply(own, `[[`, "parameters")
    ))
  }, terms, reports)
  list(
    fitted = fitted, table = new_data_frame(do.call(Map, c(c, lapply(parts, `[[`, "table")))),
    jacobian = do.call(rbind, lapply(parts, `[[`, "jacobian"))
  )
}

# The log of the number by which each factor is multiplied, and then its gradient, in a column for
# each. Later modes get a first variance of 1, and Sigma a size of 1.
term_scales <- function(term, theta, normalize) {
  numbers <- vapply(factors_of(list(term)), `[[`, 0, "number")
  scales <- matrix(0, 1 + length(theta), length(numbers), dimnames = list(NULL, numbers))
  move <- function(from, to, amount) {
    at <- match(c(from$number, to$number), numbers)
    scales[, at] <<- scales[, at] + amount %o% c(-1, 1)
  }
  for (part in term$parts) {
    for (factor in structured(part$factors[-1])) {
      move(factor, part$factors[[1]], log_size(factor, theta, "first"))
    }
  }
  cols <- term$parts$cols$factors
  # Own times have variances, but no matrix with a determinant.
  if (normalize == "det" && length(structured(cols)) < length(cols)) normalize <- "trace"
  for (factor in structured(cols)) {
    move(cols[[1]], term$parts$rows$factors[[1]], log_size(factor, theta, normalize))
  }
  scales
}

# The log of a factor's size, and then its gradient. A size of 0 gives way to the mean variance.
log_size <- function(factor, theta, measure) {
  value <- factor_value(factor, theta)
  order <- nrow(value)
  root <- if (measure == "det") cpp_factorize(value, engine())
  if (!is_singular(root) && root$condition < 1e8) {
    size <- root$log_det / order
    against <- crossprod(root$whitener) / order
  } else {
    is_first <- measure == "first" && value[1] > 0
    weights <- if (is_first) as.double(seq_len(order) == 1) else rep(1 / order, order)
    size <- log(sum(weights * diagonal_of(value)))
    against <- diag(weights / exp(size), order)
  }
  against <- with_basis(against, transpose(factor$basis))
  c(
    size, replace(0 * theta, factor$at, structure_traces(factor$formula, theta[factor$at], against))
  )
}

report_part <- function(part, term, theta, scales) {
  reports <- Map(function(factor, pivot) {
    own <- report_factor(factor, theta, scales[, as.character(factor$number)])
    kept <- seq_along(own$estimate) != pivot
    list(
      estimate = own$estimate[kept], power = factor$formula$powers[kept], at = factor$at[kept],
      jacobian = own$jacobian[kept, , drop = FALSE], matrix = own$matrix
    )
  }, part$factors, part$pivots)
  gather <- function(name) unlist(lapply(reports, `[[`, name), use.names = FALSE)
  names <- if (identical(part$side$labels, "(Intercept)")) {
    paste0(part$symbol, ".", part$names %||% "variance")
  } else if (is.null(part$names)) {
    entry_names(entry_positions(part$side), part$side, part$symbol)
  } else {
    paste0(part$symbol, ".", part$names)
  }
  matrices <- lapply(reports, `[[`, "matrix")
  list(
    table = list(
      term = paste0(term$label, if (!is.null(term$label)) ":", names),
      component = rep(part$symbol, length(names)), group = rep(term$label %||% NA, length(names)),
      estimate = gather("estimate"), power = gather("power"), at = gather("at")
    ),
    jacobian = do.call(rbind, lapply(reports, `[[`, "jacobian")),
    matrix = if (all(lengths(matrices) > 0)) join_product(matrices),
    parameters = if (!is.null(part$names)) stats::setNames(gather("estimate"), part$names)
  )
}

report_factor <- function(factor, theta, scale) {
  estimate <- theta[factor$at]
  jacobian <- matrix(0, length(estimate), length(theta))
  jacobian[, factor$at] <- if (is.null(factor$basis)) diag(length(estimate)) else entry_map(factor)
  if (!is.null(factor$basis)) estimate <- drop(jacobian %*% theta)
  if (!is.null(factor$unit) && factor$unit != 1) {
    # From the correlation across the unit to that across one unit of time.
    last <- length(estimate)
    rho <- estimate[last]^(1 / factor$unit)
    jacobian[last, ] <- jacobian[last, ] * if (rho > 0) rho / estimate[last] / factor$unit else 0
    estimate[last] <- rho
  }
  powers <- factor$formula$powers
  multiples <- exp(powers * scale[1])
  if (any(powers == 0.5)) {
    # Each column of loadings starts with a positive one.
    column <- loading_positions(factor$side$structure$step)[, 2]
    is_turned <- estimate[match(column, column)] < 0
    multiples[which(is_turned)] <- -multiples[which(is_turned)]
  }
  list(
    estimate = multiples * estimate,
    jacobian = multiples * (jacobian + (powers * estimate) %o% scale[-1]),
    matrix = if (!is.null(factor$side)) exp(scale[1]) * factor_value(factor, theta)
  )
}

# From the entries of F to those of B F B'.
entry_map <- function(factor) {
  at <- entry_positions(factor$side)
  pair <- function(one, other) factor$basis[at[, 1], at[, one]] * factor$basis[at[, 2], at[, other]]
  pair(1, 2) + pair(2, 1) * rep(at[, 1] != at[, 2], each = nrow(at))
}

# Theta on the boundary itself, which the engine stops just short of. Returns it, with `is_held` for
# the parameters that are at a bound, and the numbers of the factors that are `singular`.
reach_boundary <- function(terms, optimum) {
  factors <- factors_of(terms)
  theta <- optimum$theta
  if (length(optimum$last_step) == 0) {
    return(list(theta = theta, is_held = logical(length(theta))))
  }
  step <- optimum$last_step
  bound <- ifelse(step < 0, by_parameter(factors, "lower"), by_parameter(factors, "upper"))
  is_held <- (step / (bound - theta) > 0.2) %in% TRUE
  singular <- structured(factors)[optimum$ranks_lost > 0.2]
  if (any(is_held) || length(singular) > 0) theta <- ifelse(is_held, bound, theta + step)
  for (factor in structured(factors)) {
    if (!is.null(factor$side$structure$names)) next
    # A variance of 0 leaves no covariance.
    at <- entry_positions(factor$side)
    absent <- at[is_held[factor$at], 1]
    is_held[factor$at] <- at[, 1] %in% absent | at[, 2] %in% absent
    theta[factor$at][is_held[factor$at]] <- 0
  }
  list(theta = theta, is_held = is_held, singular = vapply(singular, `[[`, 0, "number"))
}

# A phrase for each way in which the maximum is on the boundary.
describe_boundary <- function(terms, boundary, table) {
  table$is_held <- boundary$is_held[table$at]
  phrases <- lapply(terms, function(term) {
    factors <- factors_of(list(term))
    leader <- Find(carries_scale, factors)
    if (all(factor_value(leader, boundary$theta) == 0)) {
      return(paste("the variance of", name_term(term), "is 0"))
    }
    lapply(term$parts, function(part) {
      held <- table[table$is_held & table$at %in% unlist(lapply(part$factors, `[[`, "at")), ]
      is_singular <- any(vapply(part$factors, `[[`, 0, "number") %in% boundary$singular)
      # In another basis, the parameters that are held are not the reported ones.
      if (is_singular || nrow(held) > 0 && !is.null(part$factors[[1]]$basis)) {
        paste(name_part(part, term), "is singular")
      } else if (nrow(held) > 0) {
        paste(backtick(held$term), "is", signif(held$estimate, 3))
      }
    })
  })
  unlist(phrases, use.names = FALSE)
}

name_term <- function(term) {
  if (term$role == "residual") paste0("the residual", in_group(term)) else backtick(term$written)
}

in_group <- function(term) if (!is.null(term$label)) paste(" in group", backtick(term$label))

name_part <- function(part, term) {
  if (sum(vapply(term$parts, function(own) own$side$order, 0) > 1) < 2) {
    return(paste("the covariance of", name_term(term)))
  }
  paste0("the covariance of the ", part$side$noun, "s", in_group(term))
}
