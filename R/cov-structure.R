#' Covariance structures
#'
#' Each factor of [flipflop()] can have a structure of its own, given as `row_structure` or
#' `col_structure`. All but the sparse one are fitted by maximum likelihood within the structure.
#'
#' | Structure | The factor is | Parameters |
#' | --- | --- | --- |
#' | `"unstructured"` | any positive definite matrix | its entries |
#' | `"identity"` | a multiple of the identity | `variance` |
#' | `"diagonal"` | diagonal | its entries |
#' | `"compound"` | one variance and one correlation | `variance`, `rho` |
#' | `"ar1"` | `variance * rho^lag` | `variance`, `rho` |
#' | `"toeplitz"` | one covariance for each lag | `lag0`, `lag1`, ... |
#' | `cov_ar1(times)` | `variance * rho^abs(t[j] - t[k])` | `variance`, `rho` |
#' | `heterogeneous = TRUE` | those correlations, any variances | `variance[j]`, `rho`, ... |
#' | `cov_antedependence()` | the inverse of a banded matrix | `variance[j]`, `rho[j,k]` |
#' | `cov_factor()` | `tcrossprod(loading) + diag(specific)` | `loading[j,k]`, `specific[j]` |
#' | `cov_banded()` | zero beyond a lag | its entries |
#' | `cov_blocks()` | zero between groups | its entries |
#' | `cov_linear()` | a linear combination of templates | one for each template |
#' | [cov_kronecker()] | a product of smaller factors | those of each |
#' | `cov_sparse()` | the inverse of a sparse matrix | its entries |
#'
#' Lags count positions in the data, so a masked middle column keeps the true lags. Named
#' parameters are in the fit's `row_parameters` and `col_parameters`, under its normalisation.
#'
#' The likelihood of a Toeplitz, banded, heterogeneous or [cov_linear()] factor can have several
#' peaks when the structure is wrong or the sample small. So if the fitted variance in some
#' direction is over twice what the data show (five times, past 128 rows or columns), up to 32 other
#' starts are tried. The fit keeps the highest peak, and a message says if there are others.
#'
#' `cov_factor()` is factor analysis, as in [factanal()] but on the scale of the data. The loadings
#' are lower triangular with a positive diagonal. Other starts are always tried. A specific variance
#' may be estimated as 0 (a Heywood case): a message says so, and standard errors take it as known.
#'
#' `cov_sparse()` runs the graphical lasso on the correlations of each scatter matrix (see
#' [flipflop()]), with the diagonal unpenalised, so `lambda` is free of units. The fit then holds
#' `Psi_precision` or `Sigma_precision`, with exact zeros. It cannot be combined with a projector
#' that is not diagonal.
#'
#' @section Repeated measures:
#' `cov_ar1()`, `cov_compound()` and `cov_toeplitz()` are the same as their strings.
#'
#' With `times`, `rho` is the correlation across one unit of time. The factor and the likelihood are
#' the same in days as in years. `rho` lies between 0 and 1, unless the times are whole steps apart
#' and some are 1 apart: only then can it be negative. An estimate of 0 is on the edge of its range,
#' and has no standard error. In [matnorm_lm()], `times` may name a column of each subject's own
#' times.
#'
#' `heterogeneous = TRUE` gives each row or column its own variance. These are SAS's `ARH(1)`, `CSH`
#' and `TOEPH`, whose correlations are `rho1`, `rho2`, ... by lag.
#'
#' Under `cov_antedependence()`, each row or column is a regression on the `order` before it, with
#' slopes and a variance of its own, so the spacing need not be even. Order 1 is SAS's `ANTE(1)`.
#' The parameters are the variances and the correlations up to that lag, which determine the rest.
#' Under a mask, the regressions are on the rows or columns that are kept.
#'
#' Heterogeneous, antedependent and factor-analytic structures cannot be combined with a projector
#' that is not diagonal.
#'
#' @param times (numeric, `Date` or `difftime` vector, string, or `NULL`) A distinct time for each
#'   row or column, in any order, or the name of a column of times. Names are matched to the data's
#'   labels. Dates count in days.
#' @param heterogeneous (flag) Whether each row or column has its own variance.
#' @param order (count) On how many earlier rows or columns each one depends.
#' @param rank (count) The number of common factors. There must be no more parameters than in an
#'   unstructured factor: 1 needs 3 rows or columns, 2 needs 5, and 3 needs 6.
#' @param width (count) How many diagonals on each side of the main one may be nonzero.
#' @param groups (vector or factor) The group of each row or column.
#' @param templates (list of numeric matrices) Symmetric, linearly independent matrices. Their
#'   names become those of the parameters.
#' @param lambda (number or `"cv"`) The penalty. At 1 or more the factor is diagonal. `"cv"` chooses
#'   it by held-out likelihood: see [flipflop()].
#' @return A structure, of class `matstein_structure`.
#' @seealso [anova()][anova.matnorm_fit] tests one structure against another.
#' @references \refAnderson \cr \refFriedman
#' @examples
#' Sigma <- 0.6^abs(outer(1:6, 1:6, "-"))
#' x <- rmatnorm(80, Psi = diag(4), Sigma = Sigma)
#' flipflop(x, row_structure = "identity", col_structure = "ar1")$col_parameters
#' flipflop(x, col_structure = cov_ar1(c(0, 1, 2, 4, 8, 12), heterogeneous = TRUE))$col_parameters
#' anova(flipflop(x, col_structure = "ar1"), flipflop(x, col_structure = cov_antedependence()))
#' flipflop(x, row_structure = cov_blocks(c("a", "a", "b", "b")), col_structure = cov_banded(2))
#' round(flipflop(x, col_structure = cov_sparse(0.3))$Sigma_precision, 2)
#' @name structures
NULL

# What users hold and save is plain data. Its `kind` names the class whose methods apply.
new_structure <- function(kind, ...) {
  structure <- list(kind = kind, ...)
  class(structure) <- "matstein_structure"
  structure
}

structure_names <- c("unstructured", "identity", "diagonal", "compound", "toeplitz", "ar1")

as_structure <- function(x, arg) {
  if (inherits(x, "matstein_structure")) {
    return(x)
  }
  new_structure(as_choice(x, arg, structure_names, otherwise = "a `cov_*()` structure"))
}

class_of <- function(structure) class_tag(sprintf("cov_%s", structure[["kind"]]))

# A few words for a printout.
describe_structure <- function(structure) UseMethod("describe_structure", class_of(structure))

#' @export
describe_structure.default <- function(structure) refuse_kind(structure)

refuse_kind <- function(structure) {
  abort("There is no covariance structure of the kind ", describe_value(structure$kind), ".")
}

# Whether the structure takes the rows or columns to be equal steps apart.
uses_lags <- function(structure) UseMethod("uses_lags", class_of(structure))

#' @export
uses_lags.default <- function(structure) FALSE

# For a linear structure, its basis among the kept rows or columns: see new_pattern().
templates_of <- function(structure, side) UseMethod("templates_of", class_of(structure))

#' @export
templates_of.default <- function(structure, side) NULL

# What the structure comes to on one side of the data: see new_plan().
plan_structure <- function(structure, side) UseMethod("plan_structure", class_of(structure))

# A plan is a side's `structure`. Its `class` picks the methods of the generics below.
#   given           the structure itself
#   step            the settings of its step in src/estimate/structures/; NULL for no step
#   size            how many free parameters it has, the scale among them
#   names           those of its parameters, with their `floor` and `ceiling`; NULL where the
#                   parameters are the factor's own entries, which `free` marks
#   estimator       "likelihood", "penalised" or "projection"
#   rank_needed     the least rank of a scatter matrix that gives a positive definite factor
#   pools_variance  whether variances are shared, so that a constant row or column does no harm
#   is_diagonal     whether the rows or columns are independent
#   pivotal_under   the means ("separate", "shared") along this side under which the law of the
#                   whitened residuals is free of the parameters
#   weights         any that the structure sets for its side
#   gaps            for each parameter, 1 or the time across which its theta is a correlation
#   sequence        the rows or columns from the earliest to the latest, where times are given
new_plan <- function(class, given, step, size, names = NULL, floor = -Inf, ceiling = Inf,
                     free = TRUE, estimator = "likelihood", rank_needed = 1, pivotal_under = NULL) {
  list(
    class = class_tag(c(class, "structure_plan")),
    given = given, step = step, size = size, names = names, floor = floor, ceiling = ceiling,
    free = free, estimator = estimator, rank_needed = rank_needed, pools_variance = !is.null(names),
    is_diagonal = FALSE, pivotal_under = pivotal_under, weights = NULL, gaps = 1
  )
}

# The side with this structure.
with_structure <- function(side, structure) {
  side$structure <- plan_structure(structure, side)
  side
}

# The sides that a product, or a structure of correlations, is built on. NULL for the rest.
parts_of <- function(side) {
  plan <- side$structure
  plan$modes %||% if (!is.null(plan$inner)) list(plan$inner)
}

refuse_projector <- function(structure, side, reason) {
  abort(
    "The structure of `", side$symbol, "` (", describe_structure(structure), ") cannot be ",
    "combined with a `", argument_of(side, "mask"), "` that mixes ", side$noun, "s: ", reason,
    ". Use a mask that only selects ", side$noun, "s, or another structure."
  )
}

# The factor that the side's step fits to a scatter matrix, from `start`.
fit_step <- function(step, scatter, start = scatter) {
  native(cpp_step_fit(step, scatter, start, engine()))
}

# The values of the plan's `names` at a factor.
parameters_of <- function(side, factor) UseMethod("parameters_of", side$structure$class)

# Tells the user of an estimate that its parameters cannot show as it is.
report_parameters <- function(side, factor) UseMethod("report_parameters", side$structure$class)

#' @export
report_parameters.structure_plan <- function(side, factor) invisible()

# For a penalised structure, the inverse of the factor with its exact zeros.
precision_of <- function(side, factor) UseMethod("precision_of", side$structure$class)

# The factor's derivatives in its parameters, as the templates of a span.
first_derivatives <- function(side, factor) UseMethod("first_derivatives", side$structure$class)

# The inner products of `against` with the factor's second derivatives. NULL if it is linear.
second_derivatives <- function(side, factor, against) {
  UseMethod("second_derivatives", side$structure$class)
}

# Nesting. Structures are smooth families, so one lies within another exactly when the other
# contains a generic member of it.
generic_member <- function(side) UseMethod("generic_member", side$structure$class)

has_member <- function(side, member) UseMethod("has_member", side$structure$class)

# The changes of sign that stay within the structure. `entries` and `parameters` number the sets
# that can each change sign on their own, with 0 for what cannot. NULL if the sets overlap.
sign_sets <- function(side) UseMethod("sign_sets", side$structure$class)

# The same where sets may overlap. `entries` and `parameters` are logical matrices, with a column
# for each of some changes of sign whose products are all the others.
sign_flips <- function(side) UseMethod("sign_flips", side$structure$class)

# Those of each row or column in turn. A parameter changes sign as the entry `at` its place does.
row_flips <- function(side, at) {
  index <- seq_len(side$order)
  flips <- function(i, j) outer(i, index, "==") != outer(j, index, "==")
  list(
    entries = flips(rep(index, side$order), rep(index, each = side$order)),
    parameters = flips(at[, 1], at[, 2])
  )
}

#' @export
sign_flips.structure_plan <- function(side) {
  sets <- sign_sets(side)
  signed <- setdiff(sets$parameters, c(0, diagonal_of(sets$entries)))
  lapply(sets, function(numbers) outer(as.vector(numbers), signed, "=="))
}
