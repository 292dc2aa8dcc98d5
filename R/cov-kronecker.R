#' A factor that is a product of smaller ones
#'
#' For observations with three or more modes, such as band by east by north, or outcome by eye by
#' visit. The columns (or the rows) are every combination of some modes, with the first changing
#' fastest, as [matrix_sample()] lays them out. Their factor is then
#' \eqn{\Sigma_k \otimes \dots \otimes \Sigma_1}{Sigma_k %x% ... %x% Sigma_1}, and each small factor
#' has a structure of its own. With none, this is the array (or tensor) normal model.
#'
#' The fit holds the small factors in `row_factors` or `col_factors`, a list named by the modes. The
#' first carries the scale and the others start with a variance of 1, so that their product is
#' `Psi_hat` or `Sigma_hat`. The parameters are those of each mode's structure, after the mode's
#' name, without those fixed variances. A mode whose parameters would be its entries gives
#' `variance[j]` and `rho[j,k]` instead. All have standard errors, and
#' [anova()][anova.matnorm_fit] tests the product against another or against `"unstructured"`.
#'
#' Names and labels that `dims` lacks are read from the data, where [matrix_sample()] has joined
#' them with colons.
#'
#' A mask must drop whole levels of a mode. Cells may be missing in any pattern, and a combination
#' of levels that is never observed still gets its covariances from the product.
#'
#' A product needs far fewer observations than an unstructured factor. If no mode has a structure,
#' the exact number is known, and a smaller sample is refused.
#'
#' @param dims (counts, or list of vectors) The size of each mode, or its labels as in
#'   [dimnames()], with the fastest first. Names become those of the modes.
#' @param structures (string, structure, or a vector or list of them) One of the [structures] for
#'   all modes, or one for each. If they are named, modes that are left out are unstructured.
#'   [cov_sparse()] is not allowed.
#' @return A structure, of class `matstein_structure`, for `row_structure` or `col_structure`.
#' @seealso [structures], [flipflop()], and [matrix_sample()] to fold an array.
#' @references \refDerksenTensor
#' @examples
#' eyes <- matrix(c(1, 0.8, 0.8, 1), 2)
#' visits <- 0.6^abs(outer(1:4, 1:4, "-"))
#' x <- rmatnorm(60, Psi = diag(3) + 1, Sigma = kronecker(visits, eyes))
#' modes <- list(eye = c("left", "right"), visit = 1:4)
#' fit <- flipflop(x, col_structure = cov_kronecker(modes, list(visit = "ar1")))
#' fit$col_factors
#' confint(fit, "Sigma")
#' anova(fit, flipflop(x, col_structure = cov_kronecker(modes)), flipflop(x))
#' plot(fit)
#' @export
cov_kronecker <- function(dims, structures = "unstructured") {
  if (missing(dims)) refuse_absent("dims")
  sizes <- as_mode_sizes(dims)
  new_structure(
    "kronecker",
    sizes = sizes, labels = if (is.list(dims)) lapply(unname(dims), as_mode_labels),
    structures = as_mode_structures(structures, length(sizes))
  )
}

as_mode_structures <- function(x, count) {
  if (inherits(x, "matstein_structure")) x <- list(x)
  if (!is.character(x) && !is.list(x)) {
    refuse_argument("structures", "a structure, or a vector or list of them", x)
  }
  if (is.null(names(x)) && !length(x) %in% c(1, count)) {
    abort(
      "`structures` has length ", length(x), ", but `dims` has ", count, " modes. Give one ",
      "structure for all, one for each, or name them by their modes."
    )
  }
  check_distinct_names(x, "structures")
  lapply(if (is.null(names(x))) rep_len(x, count) else x, function(given) {
    structure <- as_structure(given, "structures")
    switch(structure$kind,
      sparse = abort("A mode cannot be `cov_sparse()`. Use `shrink`, or `cov_antedependence()`."),
      kronecker = abort("A mode cannot be a product itself. List all of the modes in `dims`."),
      structure
    )
  })
}

#' @export
describe_structure.cov_kronecker <- function(structure) {
  modes <- names(structure$structures) %||% names(structure$sizes)
  each <- vapply(structure$structures, describe_structure, "")
  if (!is.null(modes)) each <- paste0(modes, ": ", each)
  paste0("a ", shape_of(structure$sizes), " product (", paste(each, collapse = "; "), ")")
}

# The plan's `modes` are sides with named parameters. `mode_of` says whose each parameter is, and
# the `pivots` are those that each mode gives up to fix its first variance (0 for the first mode).
#' @export
plan_structure.cov_kronecker <- function(structure, side) {
  if (!is.null(side$basis)) refuse_projector(structure, side, "once mixed, they have no modes")
  modes <- mode_sides(side, structure$sizes, structure$labels)
  # The names may be the data's, which a saved fit cannot look up again.
  names(structure$sizes) <- names(modes)
  structure$structures <- structures_by_mode(structure$structures, names(modes))
  modes <- Map(with_named_parameters, modes, structure$structures)
  plans <- lapply(unname(modes), `[[`, "structure")
  field <- function(name) unlist(lapply(plans, `[[`, name))
  pivots <- c(0, vapply(plans[-1], first_variance_parameter, 0))
  free <- function(name) {
    Map(function(plan, pivot) {
      without_pivot(rep_len(plan[[name]], length(plan$names)), pivot)
    }, plans, pivots)
  }
  mode_of <- rep(names(modes), lengths(free("names")))
  orders <- vapply(modes, `[[`, 0, "order")
  plan <- new_plan(
    "cov_kronecker", structure,
    step = list(kind = "kronecker", orders = orders, parts = lapply(plans, `[[`, "step")),
    size = sum(field("size") - 1) + 1, names = paste0(mode_of, ".", unlist(free("names"))),
    floor = unlist(free("floor")), ceiling = unlist(free("ceiling")),
    # A vector of the side holds one of a mode for each combination of the others.
    rank_needed = ceiling(max(field("rank_needed") * orders / side$order))
  )
  plan$gaps <- unlist(free("gaps"))
  plan$is_diagonal <- all(field("is_diagonal"))
  c(plan, list(modes = modes, mode_of = mode_of, pivots = pivots))
}

structures_by_mode <- function(structures, modes) {
  if (is.null(names(structures))) {
    return(stats::setNames(structures, modes))
  }
  unknown <- setdiff(names(structures), modes)
  if (length(unknown) > 0) {
    abort(
      "`structures` names ", enumerate(backtick(unknown)), ", but the modes are ",
      enumerate(backtick(modes)), ". Name the modes in `dims`, or give each a structure in turn."
    )
  }
  structures[setdiff(modes, names(structures))] <- list(new_structure("unstructured"))
  structures[modes]
}

# Entries give way to variances and correlations.
with_named_parameters <- function(mode, structure) {
  mode <- with_structure(mode, structure)
  plan <- mode$structure
  if (is.null(plan$names)) {
    mode$structure <- plan_scaled(structure, mode, plan$step, plan$rank_needed)
    mode$structure$is_diagonal <- plan$is_diagonal
  }
  mode
}

# The first that moves the first variance. Only general templates give it more than one.
first_variance_parameter <- function(plan) {
  templates <- plan$span$templates
  if (is.null(templates)) 1 else which(templates[1, ] != 0)[1]
}
