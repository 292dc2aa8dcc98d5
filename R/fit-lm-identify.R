# What the data leave unidentified of a regression's covariance: the directions of theta in which
# the expected information is 0 at a generic point.

# A matrix with a column for each such direction. They may change only covariances of values that
# are never seen together, or the split of a variance among terms that are `overlapping`. Any other
# is an error that names the terms.
flat_directions <- function(problem, optimum, generic) {
  terms <- problem$terms
  if (length(optimum$axes) > 0 && ncol(null_space(scaled_information(optimum, problem))) == 0) {
    return(matrix(0, length(optimum$theta), 0))
  }
  theta <- generic()
  found <- native(if (is_sparse_model(problem$model)) {
    cpp_sparse_likelihood(problem$model, problem$design, theta, engine())
  } else {
    ask_solver(problem, function(design) {
      cpp_block_likelihood(problem$model, design, theta, TRUE, engine())
    })
  })
  if (is.null(found)) {
    return(matrix(0, length(theta), 0))
  }
  information <- scaled_information(c(found, list(theta = theta)), problem)
  null <- structure(null_space(information) / attr(information, "scales"), theta = theta)
  if (ncol(null) > 0) attr(null, "are_overlapping") <- check_flat_terms(terms, information, null)
  null
}

# Refuses what is not to be fitted, and says whether the flat directions are shared among terms.
check_flat_terms <- function(terms, information, null) {
  nullity <- function(kept) {
    at <- unlist(lapply(factors_of(terms[kept]), `[[`, "at"))
    ncol(null_space(information[at, at, drop = FALSE]))
  }
  own <- vapply(seq_along(terms), nullity, 0)
  shared <- ncol(null) - sum(own)
  if (shared <= 0) {
    for (term in terms[own > 0]) check_variances_identified(term, attr(null, "theta"), null)
    return(FALSE)
  }
  without <- vapply(seq_along(terms), function(k) nullity(seq_along(terms)[-k]), 0)
  is_involved <- without - (sum(own) - own) < shared
  # The rank that each term adds to the others'.
  added <- vapply(terms, function(term) count_parameters(list(term)), 0) - ncol(null) + without
  terms <- terms[is_involved]
  if (any(added[is_involved] <= 0) || sum(own) > 0 || !any(vapply(terms, is_free_product, NA))) {
    refuse_confounded(terms)
  }
  report_overlap(terms, shared)
  TRUE
}

# Each parameter's scale is its information before the coefficients take their part. Factors that
# share a scale, and those that are not used, get information of their own.
scaled_information <- function(found, problem) {
  has_jacobian <- problem$design$has_jacobian
  is_whole <- has_jacobian || !problem$design$is_restricted
  information <- found[[if (is_whole) "expected" else "average"]]
  taken <- if (has_jacobian) {
    colSums(found$jacobian[diag(problem$design$size) == 1, , drop = FALSE]^2)
  } else {
    0
  }
  scales <- sqrt(abs(diagonal_of(information)) + taken)
  scales[scales == 0] <- 1
  information <- information / tcrossprod(scales)
  for (factor in Filter(function(factor) factor$is_relative, factors_of(problem$terms))) {
    at <- factor$at
    held <- unit_vector(found$theta[at] * factor$formula$powers * scales[at])
    added <- if (factor$is_used) held %o% held else diag(length(at))
    information[at, at] <- information[at, at] + added
  }
  structure(information, scales = scales)
}

null_space <- function(information) {
  tolerance <- 1e-9
  if (!is.null(whitener_of(information - diag(tolerance, nrow(information))))) {
    return(information[, 0, drop = FALSE])
  }
  spectrum <- spectrum_of(information)
  null <- spectrum$vectors[, spectrum$values < tolerance, drop = FALSE]
  null * (rowSums(null^2) > 1e-10)
}

# Psi x Sigma + G x J is also Psi x (Sigma + c J) + (G - c Psi) x J. If Sigma is unstructured, no
# simpler model can be written that holds the same covariances.
is_free_product <- function(term) {
  used <- Filter(function(factor) factor$is_used, factors_of(list(term)))
  last <- used[[length(used)]]$side
  length(used) > 1 && !is.null(last) && is.null(last$structure$step)
}

report_overlap <- function(terms, count) {
  inform(
    "The data cannot tell ", enumerate(vapply(terms, name_term, "")), " wholly apart, so the ",
    "covariance has ", count_of(count, "parameter"), " fewer than its terms. The likelihood, the ",
    "coefficients and their tests are right. The split among the terms, and so the predicted ",
    "effects, is one of many, and has no standard errors."
  )
}

refuse_confounded <- function(terms) {
  abort(
    "The data cannot tell ", enumerate(vapply(terms, name_term, "")), " apart: they can trade ",
    "variance without changing the likelihood. Drop one of them",
    if (terms[[length(terms)]]$role == "residual") {
      ", or give the residual a simpler structure, such as \"identity\" or \"ar1\""
    }, "."
  )
}

check_variances_identified <- function(term, theta, null) {
  is_moved <- vapply(term$parts, function(part) {
    any(vapply(structured(part$factors), function(factor) {
      any(diagonal_of(moved_entries(factor, theta, null)))
    }, NA))
  }, NA)
  if (!any(is_moved)) {
    return(invisible())
  }
  if (term$role != "residual") {
    abort(
      "The design leaves the covariance of ", name_term(term), " unidentified: the fixed effects ",
      "take up some of its effects, or the data do not tell them apart. Drop such terms from one ",
      "or the other, or give it a simpler structure."
    )
  }
  side <- term$parts[[max(which(is_moved))]]$side
  abort(
    "The design leaves the covariance of the ", if (length(term$parts) == 1) "cell" else side$noun,
    "s", in_group(term), " unidentified: the ",
    "coefficients take up all that the data say about some of it, as an effect for each subject ",
    "does. Drop such terms, or give `", argument_of(side, "structure"), "` fewer parameters."
  )
}

# Which entries of a factor a generic mixture of the flat directions moves.
moved_entries <- function(factor, theta, null) {
  direction <- drop(null %*% generic_values(ncol(null)))[factor$at]
  change <- with_basis(
    structure_derivative(factor$formula, theta[factor$at], direction), factor$basis
  )
  relative <- abs(change) / deviation_products(factor_value(factor, theta))
  relative > 1e-6 * max(relative) & relative > 1e-10
}

# For each term and part, the `entries` and `parameters` that are unknown, as find_unknowns() has
# them for one pair of factors.
unknown_parts <- function(terms, null) {
  theta <- attr(null, "theta")
  lapply(terms, function(term) {
    lapply(term$parts, function(part) {
      is_moved <- unlist(Map(function(factor, pivot) {
        # One row has no correlation.
        is_void <- !factor$is_used & factor$formula$powers == 0
        without_pivot(rowSums(null[factor$at, , drop = FALSE] != 0) > 0 | is_void, pivot)
      }, part$factors, part$pivots))
      if (!any(is_moved)) {
        return(NULL)
      }
      entries <- if (ncol(null) > 0 && length(structured(part$factors)) == length(part$factors)) {
        join_product(
          lapply(part$factors, function(factor) !moved_entries(factor, theta, null))
        ) == 0
      }
      list(entries = entries, parameters = is_moved)
    })
  })
}
