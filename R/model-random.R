#' A random term of a regression
#'
#' Effects that vary at random from one level of a grouping to the next, for the `random` argument
#' of [matnorm_lm()]. A term in its formula, such as `(age | subject)`, is short for
#' `random_effect(~ age | subject)`.
#'
#' The notation is lme4's. `a || g` gives each term of `a` an independent effect, `g:h` groups by
#' the combinations, and `g/h` is `g` and `h:g`.
#'
#' With several responses, each has its own effects. They are ordered with the response changing
#' fastest, and `structure` covers them all. A list of structures is their Kronecker product: one
#' for the responses if there are several, and then one for the effects, or one for each factor of a
#' term such as `0 + eye:visit`.
#'
#' @section Relatives:
#' With a `relation` \eqn{K}, the effects of levels \eqn{i} and \eqn{j} have the covariance
#' \eqn{K_{ij} G}{K[i, j] G}, where `structure` describes \eqn{G}. It is matched to the levels by
#' its names, in any order, and may be singular. Levels that have no data are predicted from their
#' relatives by [ranef()][VarCorr.matnorm_lm] and by `predict(type = "conditional")`. These are
#' errors: a level that it lacks, a duplicated name, and asymmetry or a negative eigenvalue beyond
#' the rounding of a file saved to six digits. Relatives are not independent, so there is no
#' sandwich. `vignette("breeding")` has an example.
#'
#' Where each level is one observation, with the same weights and group, and all other random terms
#' have those levels too, a fit costs little more than one eigendecomposition of \eqn{K}. That holds
#' for up to 10,000 levels, with up to a third of the cells missing and at most 2,000, though each
#' missing cell costs as much as a coefficient.
#'
#' @param formula (formula) `~ effects | grouping`.
#' @param structure (string, structure or list of them) The covariance of one level's effects: any
#'   of the [structures] but [cov_sparse()].
#' @param relation (matrix, sparse matrix or `NULL`) A known genomic, pedigree or phylogenetic
#'   covariance among the levels, not its inverse. `NULL` makes them independent.
#' @return A list of class `matstein_random`.
#' @seealso [VarCorr()][VarCorr.matnorm_lm] and [ranef()][VarCorr.matnorm_lm] read the results.
#' @references \refLairdWare
#' @examples
#' fit <- matnorm_lm(
#'   distance ~ Sex * age, nlme::Orthodont,
#'   random = random_effect(~ age | Subject, "diagonal")
#' )
#' VarCorr(fit)
#' @export
random_effect <- function(formula, structure = "unstructured", relation = NULL) {
  if (missing(formula)) refuse_absent("formula")
  bar <- if (inherits(formula, "formula") && length(formula) == 2) without_brackets(formula[[2]])
  if (!is_bar(bar)) {
    refuse_argument("formula", "a formula such as `~ 1 | id` or `~ time | id`", formula)
  }
  is_product <- is.list(structure) && !is.object(structure) || is.character(structure)
  structures <- lapply(if (is_product) structure else list(structure), as_structure, "structure")
  if (length(structures) == 0) refuse_argument("structure", "one structure or more", structure)
  effect <- list(
    bar = bar, env = environment(formula), structures = unname(structures), format_version = 1L
  )
  if (!is.null(relation)) effect$relation <- as_relation(relation)
  class(effect) <- "matstein_random"
  effect
}

#' @export
print.matstein_random <- function(x, ...) {
  structures <- paste(vapply(x$structures, describe_structure, ""), collapse = " by ")
  among <- if (!is.null(x$relation)) paste(", among", count_of(nrow(x$relation), "related level"))
  cat("Random effects (", deparse1(x$bar), "): ", structures, among, "\n", sep = "")
  invisible(x)
}

operator_of <- function(term) if (is.call(term)) deparse(term[[1]])[1] else ""

is_bar <- function(term) operator_of(term) %in% c("|", "||")

without_brackets <- function(term) {
  if (operator_of(term) == "(") without_brackets(term[[2]]) else term
}

# The `fixed` part of a formula's right side, which may be NULL, and its `bars`. Within a function
# such as I(), a bar means "or".
split_bars <- function(term) {
  operator <- operator_of(term)
  if (operator == "(" && is_bar(without_brackets(term))) {
    return(list(bars = list(without_brackets(term))))
  }
  if (!operator %in% c("+", "-") || length(term) == 2) {
    check_no_bar(term)
    return(list(fixed = term))
  }
  left <- split_bars(term[[2]])
  right <- split_bars(term[[3]])
  if (operator == "-") check_no_bar(term[[3]])
  operands <- c(left$fixed, right$fixed)
  is_joined <- length(operands) == 2 || operator == "-"
  list(
    fixed = if (is_joined) as.call(c(term[[1]], operands)) else left$fixed %||% right$fixed,
    bars = c(left$bars, right$bars)
  )
}

check_no_bar <- function(term) {
  operator <- operator_of(term)
  # As mmrm and glmmTMB write a structure.
  wrappers <- c("us", "ad", "adh", "ar1", "ar1h", "cs", "csh", "diag", "sp_exp", "toep", "toeph")
  if (operator %in% wrappers && any(vapply(as.list(term)[-1], is_bar, NA))) {
    abort(
      "`formula` has the term `", deparse1(term), "`. Describe the errors by `id`, `col` and ",
      "`col_structure`, or give a random term its structure by `random_effect()`."
    )
  }
  if (is_bar(term)) {
    abort(
      "`formula` has `", deparse1(term), "`. A random term stands in brackets and is added to the ",
      "others, as in `y ~ x + (1 | id)`."
    )
  }
  if (operator %in% c("+", "-", "(", ":", "*", "/", "^")) lapply(as.list(term)[-1], check_no_bar)
}

# One list for each term, once `||` and `/` are written out: its `name`, the `formula` of its
# effects, the `groupings` whose combinations are its levels, its `structures` and any
# `relation`.
random_terms <- function(bars, random, env) {
  if (inherits(random, "matstein_random")) random <- list(random)
  is_valid <- is.list(random) && all(vapply(random, inherits, NA, "matstein_random"))
  if (!is.null(random) && !is_valid) {
    refuse_argument("random", "a `random_effect()`, or a list of them", random)
  }
  for (effect in random) check_format(effect, 1L, "random")
  written <- lapply(bars, function(bar) random_effect(one_sided(bar, env)))
  terms <- do.call(c, lapply(unname(c(written, random)), function(effect) {
    effects <- if (operator_of(effect$bar) == "||") {
      split_effects(effect$bar[[2]])
    } else {
      c(effect$bar[[2]])
    }
    do.call(c, lapply(nested_groupings(effect$bar[[3]]), function(groupings) {
      name <- paste(vapply(groupings, deparse1, ""), collapse = ":")
      lapply(effects, function(own) {
        list(
          name = name, grouping = name, formula = one_sided(own, effect$env), groupings = groupings,
          structures = effect$structures, relation = effect$relation,
          written = paste0("(", deparse1(own), " | ", name, ")")
        )
      })
    }))
  }))
  names <- make.unique(c("nugget", "residual", vapply(terms, `[[`, "", "name")))[-(1:2)]
  Map(replace, terms, "name", names)
}

one_sided <- function(term, env) stats::as.formula(call("~", term), env)

split_effects <- function(effects) {
  terms <- reading("`formula`", stats::terms(one_sided(effects, emptyenv())))
  slopes <- lapply(attr(terms, "term.labels"), function(label) call("+", 0, str2lang(label)))
  c(if (attr(terms, "intercept") == 1) 1, slopes)
}

# A list of the groupings of each term that `term` stands for, the finest first.
nested_groupings <- function(term) {
  term <- without_brackets(term)
  operator <- operator_of(term)
  if (operator %in% c("+", "-", "*", "^", "|", "||") || is.numeric(term)) {
    abort("`", deparse1(term), "` is no grouping. Use a column, `a:b` or `a/b` after the bar.")
  }
  if (!operator %in% c(":", "/")) {
    return(list(list(term)))
  }
  outer <- nested_groupings(term[[2]])
  inner <- nested_groupings(term[[3]])
  if (operator == "/") {
    return(c(lapply(inner, c, outer[[1]]), outer))
  }
  do.call(c, lapply(outer, function(first) lapply(inner, function(second) c(first, second))))
}
