# A regression's covariance as a sum of terms. What a fit saves of it, as its `covariance`:
#   separable, nugget   as they were given
#   random              from random_terms(), with the `bars` of the formula
#   group, times        the `columns` that give them. `times` also has the side that it is for, and
#                       the `unit` across which theta has its correlation
#   cells               for each group, which cells were seen
#   bases               for each factor that has one, B such that the factor is B F(theta) B'
#   spectrum            of a relation, where the fit rotates by it
#   theta, typical      the estimate, and the first start
#
# A *term* is the Kronecker product of its `parts`, such as Psi and Sigma, and a *part* that of its
# `factors`, one for each mode. A part has a `side`, and `reads` one attribute of a record: its
# "row", "col", "cell" or "response", or its "effects". A factor holds:
#   side, formula   its structure: see formula_of(). Own times have a rho, but no structure
#   rows            its row for each of the part's, or NA
#   at              its positions in theta
#   is_relative     whether another factor carries the term's scale
#   is_used         FALSE if it is then the number 1

# One Kronecker product with nothing more, as flipflop() fits it.
is_matrix_normal <- function(fit) {
  has_one_pair(fit$covariance) && !is_sum(fit$covariance) && is.null(fit$inputs$weights)
}

has_one_pair <- function(covariance) {
  covariance$separable && is.null(covariance$group) && is.null(covariance$times)
}

is_sum <- function(covariance) covariance$nugget || length(covariance$random) > 0

# The random terms, the nugget and then the residual of each group.
covariance_terms <- function(fit) {
  covariance <- fit$covariance
  responses <- response_labels(fit$layout)
  groups <- if (is.null(covariance$group)) list(NULL) else seq_along(fit$inputs$group$labels)
  terms <- c(
    Map(
      random_term, covariance$random, fit$inputs$effects, seq_along(covariance$random),
      list(responses)
    ),
    if (covariance$nugget) list(nugget_term(fit$layout)),
    lapply(groups, residual_term, fit)
  )
  number_factors(terms, covariance$bases)
}

response_labels <- function(layout) {
  if (layout$form == "array") crossed_labels(cell_labels(layout)) else layout$responses
}

random_term <- function(term, effects, number, responses) {
  modes <- list(effect = colnames(effects$matrix))
  if (length(responses) > 1) modes <- c(list(response = responses), modes)
  labels <- if (identical(modes$effect, "(Intercept)")) modes[[1]] else crossed_labels(modes)
  side <- new_side("rows", length(labels), labels)
  side[c("noun", "prefix", "symbol")] <- list("effect", "random_effect()", term$written)
  structure <- product_structure(term, effects$reader, modes)
  # Labels of the user's own would not match those that the model matrix gives.
  side <- with_structure(replace(side, "labels", list(NULL)), structure)
  side <- with_effect_labels(side, labels, structure)
  check_maximises_likelihood(side, paste0("The structure of `", term$written, "`"))
  part <- new_part(side, "effects", term$name)
  list(
    name = term$name, written = term$written, role = "random", number = number, parts = list(part),
    relation = term$relation
  )
}

with_effect_labels <- function(side, labels, structure) {
  side$labels <- labels
  planned <- attempt(with_structure(side, structure))
  if (has_failed(planned)) side else planned
}

# A list of structures as one. Modes of one level need none.
product_structure <- function(term, reader, modes) {
  structures <- term$structures
  if (length(structures) == 1) {
    return(structures[[1]])
  }
  count <- length(modes$effect)
  is_crossed <- length(reader$xlevels) > 1 && prod(lengths(reader$xlevels)) == count
  choices <- list(modes, c(modes[names(modes) != "effect"], reader$xlevels))[c(TRUE, is_crossed)]
  if (is.null(modes$response)) {
    choices <- c(choices, lapply(choices, function(own) c(response = "", own)))
  }
  modes <- Find(function(own) length(own) == length(structures), choices)
  if (is.null(modes)) {
    abort(
      "`", term$written, "` has ", length(structures), " structures. Give one for all its ",
      "effects, or one for the responses, if there are several, and one for each of its factors."
    )
  }
  is_kept <- lengths(modes) > 1
  if (sum(is_kept) < 2) {
    return(structures[[which.max(is_kept)]])
  }
  cov_kronecker(modes[is_kept], structures[is_kept])
}

check_maximises_likelihood <- function(side, owner) {
  if (side$structure$estimator != "likelihood") {
    abort(
      owner, " is ", describe_structure(side$structure$given), ", which maximises no likelihood, ",
      "and the tests of a regression need one. See `?structures`."
    )
  }
}

nugget_term <- function(layout) {
  labels <- if (layout$form == "responses") layout$responses
  side <- new_side("rows", max(length(labels), 1), labels)
  side <- with_structure(side, new_structure(if (is.null(labels)) "identity" else "diagonal"))
  part <- new_part(side, if (is.null(labels)) "one" else "response", "nugget")
  list(name = "nugget", written = "nugget = TRUE", role = "nugget", parts = list(part))
}

residual_term <- function(group, fit) {
  covariance <- fit$covariance
  sides <- fit$model[c("rows", "cols")]
  is_seen <- covariance$cells[[group %||% 1]]
  parts <- if (covariance$separable) {
    if (!is.null(group)) sides <- group_sides(sides, is_seen)
    Map(residual_part, sides, c("row", "col"), list(covariance$times))
  } else {
    labels <- residual_labels(fit$layout)
    side <- new_side("rows", length(is_seen), labels, which(is_seen))
    list(new_part(with_structure(side, new_structure("unstructured")), "cell", "residual"))
  }
  list(
    name = "residual", role = "residual", group = group, label = fit$inputs$group$labels[group],
    parts = parts
  )
}

# Of an observation's cells. A side of one row or column says nothing.
residual_labels <- function(layout) {
  labels <- cell_labels(layout)
  crossed_labels(labels[lengths(labels) > 1 | all(lengths(labels) == 1) & c(TRUE, FALSE)])
}

# Each group lacks the rows and columns that it never sees.
group_sides <- function(sides, is_seen) {
  absent <- unobserved_of(reduce_matrix(is_seen, sides), product_orders(sides))
  lapply(sides, function(side) {
    if (length(absent[[side$name]]) == 0) {
      return(side)
    }
    side$kept <- side$kept[-absent[[side$name]]]
    with_structure(replace(side, "order", length(side$kept)), side$structure$given)
  })
}

residual_part <- function(side, reads, times) {
  if (!identical(times$role, reads)) {
    return(new_part(side, reads, side$symbol))
  }
  # The variances, as a factor of rank one, times the correlations at the records' times.
  if (times$is_heterogeneous) {
    scales <- new_factor(side, match(seq_len(side$size), side$kept))
    ones <- span_of(new_pattern(rep(1L, side$order^2), "one"), side)
    scales$formula$structure <- list(
      kind = "heterogeneous", parts = list(c(kind = "linear", ones)), correlations = integer(),
      identity = 1
    )
    names <- paste0("variance[", kept_labels(side), "]")
  } else {
    scales <- new_factor(with_structure(new_side(side$name, 1), new_structure("identity")), NULL)
    names <- "variance"
  }
  serial <- list(formula = new_formula(NULL, 0, 1, 0), unit = times$unit)
  list(
    side = side, reads = reads, symbol = side$symbol, names = c(names, "rho"),
    factors = list(scales, serial), pivots = c(0, 0)
  )
}

# `names` are those of its parameters, or NULL where they are its entries.
new_part <- function(side, reads, symbol) {
  plan <- side$structure
  is_kept <- seq_len(side$size) %in% side$kept
  factors <- if (is.null(plan$modes)) {
    list(new_factor(side, match(seq_len(side$size), side$kept)))
  } else {
    levels <- mode_levels(plan$given$sizes)
    lapply(seq_along(plan$modes), function(k) {
      new_factor(plan$modes[[k]], ifelse(is_kept, match(levels[, k], plan$modes[[k]]$kept), NA))
    })
  }
  list(
    side = side, reads = reads, symbol = symbol, names = plan$names, factors = factors,
    pivots = plan$pivots %||% 0
  )
}

# `rows` is NULL where every record has the first.
new_factor <- function(side, rows) {
  plan <- side$structure
  formula <- formula_of(side)
  # The bound that fixes the sign of a column of loadings would be a wall in the search's way.
  formula$lower[formula$powers == 0.5] <- -Inf
  unit <- plan$unit %||% plan$inner$structure$unit
  list(side = side, formula = formula, rows = rows, unit = unit)
}

# Gives each factor its place in the model.
number_factors <- function(terms, bases) {
  count <- last <- 0
  lapply(terms, function(term) {
    orders <- vapply(factors_of(list(term)), function(factor) factor$side$order %||% 0, 0)
    leader <- count + which.max(orders > 1)
    term$parts <- lapply(term$parts, function(part) {
      part$factors <- lapply(part$factors, function(factor) {
        count <<- count + 1
        factor$at <- last + seq_along(factor$formula$powers)
        last <<- last + length(factor$at)
        factor$is_relative <- count != leader && !is.null(factor$side)
        factor$is_used <- !factor$is_relative || factor$side$order > 1
        replace(factor, c("number", "basis"), list(count, bases[[as.character(count)]]))
      })
      part
    })
    term
  })
}

factors_of <- function(terms) {
  do.call(c, lapply(terms, function(term) do.call(c, lapply(unname(term$parts), `[[`, "factors"))))
}

carries_scale <- function(factor) !factor$is_relative && !is.null(factor$side)

is_unstructured <- function(side) is.null(side$structure$step) && is.null(side$structure$names)

# All but the rho of own times.
structured <- function(factors) Filter(function(factor) !is.null(factor$side), factors)

# One number for each parameter, from a field of the factors' formulas.
by_parameter <- function(factors, field) {
  unlist(lapply(factors, function(factor) factor$formula[[field]]), use.names = FALSE)
}

# The free parameters of the terms.
count_parameters <- function(terms) {
  sizes <- vapply(factors_of(terms), function(factor) {
    factor$is_used * (min(factor$side$structure$size, length(factor$at)) - factor$is_relative)
  }, 0)
  sum(sizes)
}

factor_value <- function(factor, theta) {
  with_basis(structure_value(factor$formula, theta[factor$at]), factor$basis)
}

with_basis <- function(x, basis) if (is.null(basis)) x else sandwich(basis, x)
