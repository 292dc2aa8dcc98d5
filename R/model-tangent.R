# The directions in which a factor can move inside its structure. They are orthonormal once whitened
# by the factor's Cholesky root, so that nothing built on them depends on units. A tangent holds:
#   root, whitener    that root and its inverse, with the factor's `condition`
#   entries           the positions of the directions, where each is one entry
#   size              how many directions there are
#   project(a)        the coordinates of the direction nearest to a whitened symmetric matrix
#   direction(z)      the whitened matrix with coordinates z
#   response(z)       how far it moves the coefficients; z may have a column for each of many steps
#   gradient(w)       its transpose, for weights w on the coefficients
#   covariance(i, j)  of pairs of coefficients, were z standard normal
#   bend(slope)       what a curved structure adds to a Hessian, given the whitened gradient
#   scaling           the coordinates of the factor itself

tangent_of <- function(factor, side) {
  roots <- cpp_factorize(factor, engine())[c("root", "whitener", "condition")]
  tangent <- if (inherits(side$structure$class, "plan_blocks")) {
    entry_tangent(factor, side, roots$root)
  } else {
    span_tangent(factor, side, roots$whitener)
  }
  c(roots, tangent, list(scaling = tangent$project(diag(side$order))))
}

# For an unstructured or block diagonal factor, whose root has the same blocks.
entry_tangent <- function(factor, side, root) {
  entries <- entry_positions(side)
  at <- if (is.null(side$basis)) entries else which(upper.tri(root, diag = TRUE), arr.ind = TRUE)
  norms <- sqrt(2 - (at[, 1] == at[, 2]))
  kept <- unproject(factor, side)
  kept_root <- if (is.null(side$basis)) root else times(side$basis, root)
  between <- function(i, one, j, other) kept[cbind(entries[i, one], entries[j, other])]
  direction <- function(z) {
    whitened <- 0 * root
    whitened[at] <- whitened[at[, 2:1, drop = FALSE]] <- z / norms
    whitened
  }
  response <- function(z) {
    cells <- function(at, order) at[, 1] + (at[, 2] - 1) * order
    steps <- matrix(0, length(root), NCOL(z))
    for (ends in list(1:2, 2:1)) steps[cells(at[, ends, drop = FALSE], nrow(root)), ] <- z / norms
    dim(steps) <- c(dim(root), NCOL(z))
    moves <- matrix(transform_sample(steps, kept_root, kept_root), ncol = NCOL(z))
    drop(moves[cells(entries, nrow(kept)), ])
  }
  gradient <- function(w) sandwich(t(kept_root), replace(0 * kept, entries, w))[at] * norms
  list(
    size = nrow(at),
    entries = at,
    project = function(a) a[at] * norms,
    direction = direction,
    response = response,
    gradient = gradient,
    covariance = function(i, j) {
      (between(i, 1, j, 1) * between(i, 2, j, 2) + between(i, 1, j, 2) * between(i, 2, j, 1)) / 2
    },
    bend = function(slope) 0
  )
}

span_tangent <- function(factor, side, whitener) {
  span <- first_derivatives(side, factor)
  inverse <- invert_information(span, side, transposed_times(whitener))
  axes <- inverse$root
  list(
    size = ncol(axes),
    project = function(a) drop(crossprod(axes, span_traces(span, sandwich(t(whitener), a)))),
    direction = function(z) sandwich(whitener, span_member(span, drop(axes %*% z))),
    response = function(z) drop(axes %*% z),
    gradient = function(w) drop(crossprod(axes, w)),
    covariance = function(i, j) inverse$matrix[cbind(i, j)],
    bend = function(slope) {
      second <- second_derivatives(side, factor, sandwich(t(whitener), slope))
      if (is.null(second)) 0 else crossprod(axes, second %*% axes)
    }
  )
}

invert_information <- function(span, side, precision) {
  information <- fisher_information(span, precision)
  if (any(span$unknown)) {
    # A template that the mask removes is left with rounding error alone.
    is_void <- diag(span_information(span, diag(side$order))) <= 1e-14 * template_norms(span)
    information[is_void, ] <- information[, is_void] <- 0
  }
  information[span$held, ] <- information[, span$held] <- 0
  inverse <- invert_gram(information)
  if (inverse$rank + sum(span$held) < side$structure$size) {
    abort(
      "`", side$symbol, "_hat` is too near singular for its information to be inverted. ",
      bootstrap_advice
    )
  }
  inverse
}

# The gradient of the log of what the normalisation holds fixed, along Sigma's tangent.
normalising_gradient <- function(fit, tangent) {
  tangent$project(normalising_size(fit$working$Sigma, fit$model)$gradient)
}

bootstrap_advice <- "Use `method = \"parametric\"` or `\"resample\"` for a bootstrap."
