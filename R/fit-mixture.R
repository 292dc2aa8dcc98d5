#' Cluster matrices by a mixture
#'
#' Fits a mixture of `k` matrix normal or matrix T laws, by maximum likelihood unless it is
#' regularised. The EM algorithm weights each observation by its posterior probability of each
#' component, takes one flip-flop step for each, and repeats. Squared extrapolation (Varadhan and
#' Roland, 2008) accelerates it. Missing cells are treated as in [matnorm_da()].
#'
#' @section Starts:
#' A mixture's likelihood has many peaks, and no search can prove that one is the highest. Each
#' start is a k-means partition from random centres, of the standardised or the whitened cells in
#' turn. Every distinct start takes up to 20 iterations, on the workers of [future::plan()], and the
#' likeliest then runs to the end. Call [set.seed()] to repeat a result, and raise `starts` if other
#' seeds give other likelihoods.
#'
#' @section Collapse:
#' With separate covariances the likelihood is unbounded: a component can shrink onto a few
#' observations, or onto some that are equal in a row or column. A component has *collapsed* if its
#' covariance turns singular, or if its posterior probabilities sum to less than `min_size`, after
#' rounding. Such an end is never returned. Its start is replaced, up to three times. If every start
#' collapses, or a given `start` does, the error names the component's observations and holds their
#' positions as its field `observations`. In a range of `k`, that `k` is left out with a warning.
#'
#' @inheritParams matnorm_da
#' @param k (count or vector of counts) The number of components. Of several, the one with the least
#'   [BIC()] is kept. It may be left out if `start` is given.
#' @param start (factor, vector or `NULL`) A class for each observation, as the only start.
#' @param covariance (string) Whether the components have `"separate"` covariances, or a `"common"`
#'   one, and then a common `df` too.
#' @param ... (any) Other named arguments of [flipflop()], such as `mean`, `col_structure`,
#'   `shrink`, a mask or `control`, but not weights or `"cv"` amounts. They apply to every
#'   component.
#' @param starts (count) How many starts to draw for each `k`.
#' @param min_size (count or `NULL`) The fewest observations that a component may hold. `NULL` takes
#'   1 for a common covariance, and otherwise a few: enough for a component's estimate to be unique.
#'   Raise it if the fit spends components on handfuls of observations.
#' @return A list of class `matnorm_mixture`. Components are in the order of the levels of `start`,
#' or else from the largest down.
#' * `class`, the number of each observation's likeliest component, and `posterior`, a matrix with a
#'   row for each observation.
#' * `k`, `proportions`, and the estimates `M_hat`, `Psi_hat`, `Sigma_hat`, `df_hat`,
#'   `row_parameters`, `col_parameters`, `row_factors` and `col_factors`, as in [matnorm_da()].
#' * `loglik`, `n_parameters`, `n`, `n_missing`, `iterations`, `converged`, and `history`, a data
#'   frame of `iter`, `delta` (the change) and `loglik`.
#' * `selection`: a data frame with a row for each `k`, of its `loglik`, `n_parameters`, `BIC`,
#'   whether it `converged`, the number of distinct `starts` and how many of them `collapsed`.
#' * `covariance`, `data`, `call` and `format_version`.
#'
#' Its other fields are internal.
#' @seealso [predict()][predict.matnorm_da], [summary()][summary.matnorm_da],
#'   [plot()][plot.matnorm_da], [tidy()][tidy.matnorm_da], and `vignette("classes")`.
#' @references \refViroli \cr \refDempster \cr \refVaradhan
#' @examples
#' set.seed(1)
#' x <- rmatnorm(150, Psi = diag(3), Sigma = 0.6^abs(outer(1:4, 1:4, "-")))
#' x[1, , 1:50] <- 2 * x[1, , 1:50] + 4
#' fit <- matnorm_mixture(x, k = 1:3, col_structure = "ar1")
#' fit
#' table(fit$class, rep(c("shifted", "plain"), c(50, 100)))
#' @export
matnorm_mixture <- function(x, k, start = NULL, covariance = c("separate", "common"), df = Inf, ...,
                            starts = 10, min_size = NULL) {
  covariance <- as_choice(covariance, "covariance", c("separate", "common"))
  problem <- as_group_problem(x, covariance, df, list(...), "`matnorm_mixture()`")
  local_threads(problem$control)
  check_no_open_amounts(problem$model)
  problem$min_size <- if (is.null(min_size)) least_size(problem) else as_count(min_size, "min_size")
  if (!is.null(start)) {
    if (length(start) == 1) abort("`start` has length 1. For a number of starts, use `starts`.")
    if (!missing(starts)) abort("A given `start` is the only one, so leave `starts` out.")
    start <- fitted_part(as_classes(start, "start", problem), problem)
    if (missing(k)) k <- nlevels(start)
  }
  k <- as_component_counts(k, start, problem)
  starts <- as_count(starts, "starts")
  searches <- search_mixtures(problem, k, start, starts)
  selection <- tabulate_searches(searches, k, problem)
  check_some_fit(searches, k, problem, start)
  best <- searches[[which.min(selection$BIC)]]
  warn_unless_converged(best$result, problem$control$tol)
  fit <- describe_mixture(best, problem, levels(start), match.call())
  fit$selection <- selection
  class(fit) <- "matnorm_mixture"
  fit
}

check_no_open_amounts <- function(model) {
  if (length(open_amounts(model)) > 0) {
    abort(
      "A mixture cannot choose an amount by `\"cv\"`, since its components are not known ",
      "beforehand. Give a number, such as the one that `matnorm_da()` chooses for its classes."
    )
  }
}

as_component_counts <- function(k, start, problem) {
  k <- sort(unique(vapply(as_numbers(k, "k"), as_count, 0L, "k")))
  if (!is.null(start) && !identical(k, nlevels(start))) {
    abort(
      "`start` holds ", nlevels(start), " classes, so `k` must be ", nlevels(start), ". Leave ",
      "`start` out to try other values."
    )
  }
  count <- length(problem$kept)
  if (max(k) > 1 && max(k) > count / problem$min_size) {
    abort(
      "Too few observations: each component needs ", problem$min_size, ", so n = ", count,
      " allows a `k` of at most ", max(count %/% problem$min_size, 1), ". For more, use a common ",
      "covariance, `shrink` or a structure."
    )
  }
  k
}

# The proportions have one parameter fewer than there are components.
tabulate_searches <- function(searches, k, problem) {
  each <- function(fun, absent) {
    vapply(searches, function(search) if (is.null(search$result)) absent else fun(search), absent)
  }
  loglik <- each(function(search) search$result$loglik, NA_real_)
  size <- each(function(search) count_group_parameters(search$parts, problem), NA_real_) + k - 1
  data.frame(
    k, loglik, n_parameters = size, BIC = log(length(problem$kept)) * size - 2 * loglik,
    converged = each(function(search) has_converged(search$result), NA),
    starts = vapply(searches, `[[`, 0L, "starts"),
    collapsed = vapply(searches, `[[`, 0L, "collapsed")
  )
}

describe_mixture <- function(search, problem, labels, call) {
  result <- search$result
  k <- length(search$parts)
  ranks <- if (is.null(labels)) order(result$proportions, decreasing = TRUE) else seq_len(k)
  arrange <- function(values) stats::setNames(values[ranks], labels %||% seq_len(k))
  proportions <- arrange(result$proportions)
  memberships <- result$memberships[, ranks, drop = FALSE]
  warn_of_unseen_cells(memberships, names(proportions), problem)
  posterior <- with_dropped(memberships, proportions, problem)
  fit <- describe_groups(arrange(search$parts), problem, call)
  fit$n_parameters <- fit$n_parameters + k - 1
  history <- list(iter = seq_along(result$deltas), delta = result$deltas, loglik = result$logliks)
  c(fit, list(
    k = k, proportions = proportions, posterior = posterior, class = likeliest(posterior),
    loglik = result$loglik, iterations = length(result$deltas), converged = has_converged(result),
    history = new_data_frame(history)
  ))
}

# The likelihood hardly depends on a component's own parameters for cells that it never sees, so EM
# leaves them near their start.
warn_of_unseen_cells <- function(memberships, labels, problem) {
  if (problem$n_missing == 0) {
    return(invisible())
  }
  model <- problem$model
  counts <- times(matrix(1 - is.na(problem$x), ncol = nrow(memberships)), memberships)
  for (j in seq_along(labels)) {
    is_seen <- matrix(counts[, j] >= 0.5, model$rows$order)
    is_unseen <- model$mean$kind == "free" & !is_seen
    if (problem$covariance == "separate") {
      absent <- unobserved_of(is_seen, product_orders(model))
      is_unseen[absent$rows, ] <- is_unseen[, absent$cols] <- TRUE
    }
    if (any(is_unseen)) {
      cells <- name_pairs(which(is_unseen, arr.ind = TRUE), model$rows, model$cols)
      warn(
        "No observation of component `", labels[j], "` has ", enumerate(cells, most = 5),
        ", so its estimates there are arbitrary. Mask that row or column, or use a common ",
        "covariance and a `mean` such as \"row\"."
      )
    }
  }
}
