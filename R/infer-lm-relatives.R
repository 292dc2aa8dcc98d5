# The fitted covariance V of relatives that can be rotated (see model-rotation.R), without forming
# it. With T such that T' G T and T' E T are diagonal, (T x U)' V (T x U) is a diagonal matrix D.

# The rotation with T' as its `decorrelator`, D as its `variances`, and the orthogonal `axes` that
# take T' to the inverse Cholesky root of a typical observation's covariance. NULL if there is none.
canonical_form <- function(fit, records = own_records(fit)) {
  terms <- if (any(is_related(fit$covariance$random))) covariance_terms(fit)
  form <- if (!is.null(terms)) rotation_of(fit, terms, records)
  if (is.null(form)) {
    return(NULL)
  }
  covariances <- term_covariances(fit, terms, form$cells)
  values <- form$spectrum$values
  related <- covariances[[form$term]]
  rest <- Reduce(`+`, covariances[-form$term])
  whitener <- whitener_of(mean(values) * related + rest)
  axes <- spectrum_of(sandwich(whitener, related))$vectors
  decorrelator <- crossprod(axes, whitener)
  variances <- values %o% diagonal_of(sandwich(decorrelator, related)) +
    rep(diagonal_of(sandwich(decorrelator, rest)), each = length(values))
  c(form, list(decorrelator = decorrelator, axes = axes, variances = as.vector(variances)))
}

# Each term's covariance among records, were they all of one observation whose relation is 1.
term_covariances <- function(fit, terms, records) {
  model <- unrelated_model(terms, records, rep(1L, length(records$id)), fit$covariance$typical)
  lapply(model$terms, function(term) {
    model$terms <- list(term)
    native(cpp_record_covariance(model, fit$covariance$theta, seq_along(records$id), engine()))
  })
}

# D^-1/2 (T x U)' applied to the indicators of the `missing` cells, and to the `vectors`.
canonical_vectors <- function(form, vectors) {
  rotated <- across_levels(form$spectrum$rotator, on_grid(form, vectors))
  whitened <- across_cells(form$decorrelator, rotated) / sqrt(form$variances)
  is_missing <- seq_len(ncol(whitened)) <= length(form$missing)
  list(
    missing = whitened[, is_missing, drop = FALSE], vectors = whitened[, !is_missing, drop = FALSE]
  )
}

# As transform_records(). Whitened values are rotated back, so that each stays with its own record,
# and Householder's reflections then take out the missing cells.
transform_relatives <- function(form, vectors, operation) {
  rotator <- form$spectrum$rotator
  unrotate <- function(A, grid) across_levels(t(rotator), across_cells(A, grid))
  whitened <- canonical_vectors(form, vectors)
  if (operation == "solve") {
    left <- qr.resid(qr(whitened$missing, tol = 0), whitened$vectors) / sqrt(form$variances)
    return(unrotate(t(form$decorrelator), left)[form$seen, , drop = FALSE])
  }
  places <- c(form$missing, form$seen)
  is_seen <- seq_along(places) > length(form$missing)
  reflections <- qr(unrotate(form$axes, whitened$missing)[places, , drop = FALSE], tol = 0)
  if (operation == "whiten") {
    values <- unrotate(form$axes, whitened$vectors)[places, , drop = FALSE]
    return(qr.qty(reflections, values)[is_seen, , drop = FALSE])
  }
  padded <- rbind(matrix(0, length(form$missing), ncol(vectors)), vectors)
  values <- qr.qy(reflections, padded)[order(places), , drop = FALSE]
  values <- across_levels(rotator, across_cells(t(form$axes), values)) * sqrt(form$variances)
  unrotate(solve(form$decorrelator, tol = 0), values)[form$seen, , drop = FALSE]
}

# As condition_records(), given the form of those that are seen. Let c be a record's whitened
# covariance with the grid, and Q a basis of the whitened missing cells. Given whitened values z,
# its mean is c' (I - Q Q') z, and its variance falls by |c|^2 - |Q' c|^2.
condition_relatives <- function(fit, form, records, vectors) {
  is_seen <- !is.na(vectors[, 1])
  whitened <- canonical_vectors(form, vectors[is_seen, , drop = FALSE])
  missing <- qr(whitened$missing, tol = 0)
  against <- cbind(qr.resid(missing, whitened$vectors), qr.Q(missing))
  is_mean <- seq_len(ncol(against)) <= ncol(vectors)
  terms <- covariance_terms(fit)
  links <- lapply(seq_along(terms), rotated_links, terms, form, records, is_seen)
  variances <- numeric(length(is_seen))
  for (batch in batches_of(sum(!is_seen), 250)) {
    at <- which(!is_seen)[batch]
    covariances <- term_covariances(fit, terms, bind_records(take_records(records, at), form$cells))
    found <- whitened_cross_products(form, covariances, links, at, against)
    vectors[at, ] <- found$products[, is_mean]
    variances[at] <- found$left + rowSums(found$products[, !is_mean, drop = FALSE]^2)
  }
  list(means = vectors, variances = pmax(variances, 0))
}

# How a term links each record to the rotated levels: as the `rows` of `weights`, which are K U
# under the relation, and otherwise U, or 0 for a new level. `own` is its link to itself.
rotated_links <- function(number, terms, form, records, is_seen) {
  term <- terms[[number]]
  rotator <- form$spectrum$rotator
  level <- if (term$role == "random") records$effects[[number]]$level else records$id
  if (number == form$term) {
    wanted <- unique(level[!is_seen])
    relation <- as.matrix(term$relation[wanted, form$spectrum$levels, drop = FALSE])
    return(list(
      weights = if (length(wanted) > 0) times_transposed(unname(relation), rotator),
      rows = match(level, wanted), own = relation_diagonal(term$relation)[level]
    ))
  }
  places <- (form$seen - 1) %% nrow(rotator) + 1
  rows <- places[match(level, level[is_seen])]
  list(
    weights = rbind(t(rotator), 0), rows = replace(rows, is.na(rows), nrow(rotator) + 1),
    own = rep(1, length(level))
  )
}

# For the records `at`: the `products` of each c with the columns of `against`, and the variance
# that is `left` after |c|^2. Each term's `covariances` are among those records and then the cells.
whitened_cross_products <- function(form, covariances, links, at, against) {
  own <- seq_along(at)
  left <- Reduce(`+`, Map(function(x, link) diagonal_of(x)[own] * link$own[at], covariances, links))
  loadings <- lapply(covariances, function(x) {
    tcrossprod(x[own, -own, drop = FALSE], form$decorrelator)
  })
  is_linked <- vapply(loadings, function(x) any(x != 0), NA) | seq_along(links) == form$term
  weights <- lapply(links[is_linked], function(link) link$weights[link$rows[at], , drop = FALSE])
  products <- 0
  for (cell in seq_len(nrow(form$decorrelator))) {
    places <- ncol(weights[[1]]) * (cell - 1) + seq_len(ncol(weights[[1]]))
    cross <- Reduce(`+`, Map(function(x, own) x[, cell] * own, loadings[is_linked], weights))
    variances <- form$variances[places]
    products <- products + times(cross, against[places, , drop = FALSE] / sqrt(variances))
    left <- left - drop(cross^2 %*% (1 / variances))
  }
  list(products = products, left = left)
}
