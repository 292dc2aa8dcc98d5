#' Regression with Kronecker errors
#'
#' A linear model for the mean of every cell. By default the errors are matrix normal: each
#' subject's covariance is the Kronecker product of a row factor `Psi` and a column factor `Sigma`.
#' SAS calls it `TYPE=UN@UN`, `UN@AR(1)` or `UN@CS` (Galecki, 1994). With one row it is the mixed
#' model for repeated measures (MMRM). Random effects and a nugget may be added. Responses may be
#' missing in any pattern, if they are missing at random.
#'
#' @section Forms of the data:
#' A *line* is a row of the data frame. Keys are read and ordered as in [matrix_sample()].
#'
#' | Data | Formula | Keys | Coefficients |
#' | --- | --- | --- | --- |
#' | A line for each cell | `y ~ lab:trt` | `id`, `row`, `col` | as in [lm()] |
#' | A line for each visit | `cbind(a, b) ~ trt` | `id`, `col` | for each response: `a:trt` |
#' | The same, one response | `y ~ trt * visit` | `id`, `col` | as in [lm()] |
#' | One matrix, such as a field | `yield ~ variety` | `row`, `col` | as in [lm()] |
#' | An array, a line for each observation | `x ~ age` | `id`, or none | for each cell: `a:2:age` |
#'
#' With `row` in place of `col`, several responses are the columns. With no key, each line of a
#' table is an observation. The lines for an array are taken in order, or matched to the names of
#' its observations by `id`.
#'
#' The formula is read as [lm()] reads it, and an aliased coefficient is `NA`. Spaces around text
#' make no difference, and blank text is missing. A line with a missing covariate is dropped, and
#' `print()` counts them. A line that lacks only some of several responses is kept. SPSS's missing
#' codes are missing, and levels that differ only in case, spacing or punctuation get a warning.
#'
#' New data and emmeans' grid take the fit's levels, codes and constants, such as those of
#' `scale(y)` or `I(x - mean(x))`. An expression that depends on other lines in another way, such as
#' `rank(y)`, is refused there: make it a column.
#'
#' @section The covariance:
#' It is the *residual's*, plus those of any random terms and nugget. The choices combine.
#'
#' | To get | Give |
#' | --- | --- |
#' | Structured rows or columns | `row_structure`, `col_structure` |
#' | Serial correlation in each subject's own times | `col_structure = cov_ar1("day")` |
#' | One unstructured covariance over all cells | `separable = FALSE` |
#' | Its own residual covariance in each arm | `group = "arm"` |
#' | A *nugget*: an independent error in every cell | `nugget = TRUE` |
#' | Random intercepts and slopes, as in lme4 | Terms in the formula |
#' | Structured effects, or a second Kronecker product | [random_effect()] |
#'
#' With no keys, `y ~ day + (day | id)` is lme4's model, whose residuals are independent.
#' [VarCorr()][VarCorr.matnorm_lm] gives each term's estimate, and [anova()][anova.matnorm_lm]
#' compares models.
#'
#' The maximum may be on the *boundary*, with a variance of 0 or a singular factor. That is an
#' estimate: a message says so, and standard errors and degrees of freedom take it as known. Where
#' local maxima are likely, several starts are tried and the highest is kept.
#'
#' @section Inference:
#' | `inference` | Covariance of the coefficients | Degrees of freedom |
#' | --- | --- | --- |
#' | `"satterthwaite"` | The model's | Satterthwaite's; Fai and Cornelius's for F tests |
#' | `"kenward-roger"` | Adjusted for the factors' errors | Kenward and Roger's, with a scaled F |
#' | `"sandwich"` | Bias-reduced (CR2), by observation | Bell and McCaffrey's; Hotelling's for F |
#' | `"asymptotic"` | The model's | Infinite |
#' | `"empirical"` | The plain sandwich (CR0), SAS's `EMPIRICAL` | As for `"sandwich"` |
#' | `"jackknife"` | Each subject left out, at a fixed covariance (CR3) | As for `"sandwich"` |
#' | `"between-within"` | The model's | Between or within subjects, as in mmrm |
#'
#' The last three are for analysis plans that name them. In a small study `"empirical"` and
#' `"between-within"` reject too often, and `"jackknife"` too rarely. A between-within contrast has
#' the least df of its coefficients, counted for each response (Schluchter and Elashoff, 1990), so
#' they depend on the coding: write `arm * visit`, not `0 + arm:visit`.
#'
#' Prefer `"kenward-roger"` for small studies and for F tests of many coefficients. It is the
#' first-order form, SAS's `DDFM=KR(LINEAR)`, and needs REML. `vignette("regression-methods")`
#' gives the formulas, and the measured size of the tests.
#'
#' A wrong covariance model gives wrong standard errors. The sandwich corrects those, and
#' [summary()][summary.matnorm_lm] says where it and the model disagree. But if subjects leave
#' because of their observed values, a wrong model also biases the estimates, and only a better
#' covariance corrects that.
#'
#' The emmeans package takes a fit, with these degrees of freedom. Several responses are the levels
#' of its factor `rep.meas`, and the cells of an array those of `row` and `col`. Each response is
#' turned back from its own transformation, or emmeans says that it knows no way back. As for
#' [lm()], a change of units is no transformation, and the ratios under `log(y + k)` are of `y + k`.
#' [df.residual()][df.residual.matnorm_lm] lists what other packages make of a fit.
#'
#' @section When there is no estimate:
#' These are errors: a cell that is given twice, a design that fits the response (or one row or
#' column of it) exactly, no residual degrees of freedom, a row or column with too few values for
#' an unstructured factor, a covariance that the coefficients leave unidentified, and terms that the
#' data cannot tell apart, such as `(1 | id)` beside one response's unstructured visits. A
#' likelihood that rises without bound is an error for complete data, and otherwise gives an
#' unconverged fit with a warning.
#'
#' Two cases leave the coefficients and their tests right. A covariance of cells that are never
#' observed together is `NA` with a warning, as in [flipflop()]. A term that only partly repeats an
#' unstructured Kronecker product is fitted, with a message that their split is one of many.
#'
#' @section Size limits:
#' A model matrix has at most 5,000 columns and 150 million entries. That is all that limits a
#' complete array under one Kronecker product. Otherwise, with \eqn{N} observed cells, \eqn{p}
#' coefficients and \eqn{m} covariance parameters:
#' * \eqn{p} and \eqn{m} are at most 5,000. So are the cells of an observation, unless it is a
#'   field: its rows or columns are AR(1), by position or at shared times, or independent.
#' * Satterthwaite's and Kenward and Roger's methods need \eqn{p^2 m} to be at most 150 million.
#' * The sandwich needs \eqn{p N} to be at most 150 million, and at most 5,000 values a subject.
#' * Fields, and terms that link many values, are fitted by sparse equations. Their factor has at
#'   most 400 million entries, which any 28,000 effects meet.
#'
#' A large array under one Kronecker product is free of these, except under the sandwich, if at most
#' 5,000 cells are missing, each cell can estimate every coefficient, and no row or column loses
#' half of its residual degrees of freedom. The estimates, likelihood and model-based errors of the
#' coefficients are then exact. Degrees of freedom and the covariance parameters' errors are those
#' of a complete array with as many values, and Kenward and Roger's covariance is the model's.
#'
#' @param formula (formula) The response, the fixed effects and any random terms.
#' @param data (data frame) The variables of `formula`, and the keys.
#' @param id,row,col (character vector or `NULL`) The columns that say which observation, row and
#'   column a line belongs to. Each may be several.
#' @param row_structure,col_structure (string or structure) Any of the [structures] but
#'   [cov_sparse()].
#' @param method (string) Restricted (`"REML"`) or full (`"ML"`) maximum likelihood.
#' @param inference (string) The source of standard errors and degrees of freedom: see below.
#' @param control (list) From [flipflop_control()].
#' @param ... (none) The arguments after the dots need their names.
#' @param subset,offset (expression) Which lines to use, and a known part of each one's mean. Both
#'   are evaluated in `data`. Several responses share one offset.
#' @param contrasts (list or `NULL`) As in [lm()].
#' @param na.action (function or string) [na.omit()], or [na.exclude()] to pad residuals and fitted
#'   values with `NA`, or [na.fail()].
#' @param normalize (string) The scale of `Sigma_hat`, as in [flipflop()]. `"first"` is SAS's.
#' @param drop (flag) As in [matrix_sample()].
#' @param random (random term, list of them or `NULL`) From [random_effect()]. They add to those in
#'   `formula`.
#' @param group (character vector or `NULL`) The columns, constant within a subject, in each of
#'   whose levels the residual covariance has its own parameters.
#' @param nugget (flag) Whether to add an independent error to every cell, with a variance for each
#'   response of `cbind()`.
#' @param separable (flag) `FALSE` gives the residual one unstructured covariance over all cells.
#' @param weights (expression) Numbers, evaluated in `data`, that divide the variance of the
#'   residual and of the nugget. A weight of 0 leaves its row of `data` out.
#' @return A list of class `matnorm_lm`:
#' * `coefficients`, and for an array `B_hat`, which is \eqn{\nu \times d \times q}{nu x d x q} for
#'   \eqn{q} columns of the model matrix.
#' * `Psi_hat`, `Sigma_hat`, `row_parameters`, `col_parameters`, `converged`, `iterations` and
#'   `history`, as in [flipflop()]. The factors are the residual's, and are `NULL` where it has no
#'   single pair: under `group`, `separable = FALSE` or subjects' own times.
#' * `loglik`, with the constants of SAS and nlme, and `n_parameters`, which counts the
#'   coefficients.
#' * `n` observations, `n_cells` observed and `n_missing` missing cells, and `n_dropped`, the lines
#'   with a response that lacked a covariate.
#' * `rank`, `df.residual`, `call`, `terms`, `xlevels`, `contrasts` and `na.action`, as in [lm()].
#' * `method`, `inference`, `engine` and `format_version`.
#'
#' Its other fields are internal.
#' @seealso `vignette("regression")`, [summary()][summary.matnorm_lm], [anova()][anova.matnorm_lm],
#'   [predict()][predict.matnorm_lm], [residuals()][residuals.matnorm_lm], [coef()][coef.matnorm_lm]
#'   and [plot()][plot.matnorm_lm]. [matnorm_test()] and [separability_test()] check the errors.
#' @references \refGalecki \cr \refPatterson \cr \refSatterthwaite \cr \refFai \cr \refKenward \cr
#'   \refBell \cr \refPustejovsky \cr \refSchluchter
#' @examplesIf requireNamespace("nlme") && requireNamespace("survival")
#' # One response at four ages.
#' growth <- matnorm_lm(distance ~ Sex * age, nlme::Orthodont, id = "Subject", col = "age")
#' summary(growth)
#'
#' # Two lab values at four visits.
#' pbc <- transform(survival::pbcseq, visit = factor(ave(day, id, FUN = rank)))
#' labs <- matnorm_lm(
#'   log(cbind(bili, albumin)) ~ visit * trt, pbc,
#'   id = "id", col = "visit", subset = visit %in% 1:4, inference = "kenward-roger"
#' )
#' anova(labs)
#' AIC(labs, update(labs, nugget = TRUE), update(labs, separable = FALSE))
#'
#' # Random slopes, and serial correlation in each patient's own times.
#' pbc$year <- pbc$day / 365.25
#' slopes <- matnorm_lm(
#'   log(bili) ~ year + (year | id), pbc,
#'   id = "id", col_structure = cov_ar1("year")
#' )
#' VarCorr(slopes)
#'
#' # A field, with autoregression along its rows and its columns.
#' plots <- transform(nlme::Wheat2, row = round(latitude / 4.3), col = round(longitude / 1.2))
#' field <- matnorm_lm(
#'   yield ~ variety, plots,
#'   row = "row", col = "col", row_structure = "ar1", col_structure = "ar1"
#' )
#' field$col_parameters
#'
#' # An array.
#' subjects <- data.frame(age = 21:60)
#' x <- rmatnorm(40, Psi = diag(2), Sigma = diag(3)) + outer(matrix(1:6, 2), subjects$age)
#' matnorm_lm(x ~ age, subjects)$B_hat[, , "age"]
#' @export
matnorm_lm <- function(formula, data, id = NULL, row = NULL, col = NULL,
                       row_structure = "unstructured", col_structure = "unstructured",
                       method = c("REML", "ML"),
                       inference = c(
                         "satterthwaite", "kenward-roger", "sandwich", "asymptotic", "empirical",
                         "jackknife", "between-within"
                       ),
                       control = flipflop_control(), ..., subset = NULL, offset = NULL,
                       contrasts = NULL, na.action = getOption("na.action"),
                       normalize = c("trace", "det", "first"), drop = TRUE, random = NULL,
                       group = NULL, nugget = FALSE, separable = TRUE, weights = NULL) {
  check_dots_empty(...)
  formula <- as_formula(formula)
  keys <- read_keys(row, col, id)
  structures <- list(row = row_structure, col = col_structure)
  structures <- Map(as_structure, structures, c("row_structure", "col_structure"))
  parts <- split_bars(formula[[3]])
  covariance <- list(
    separable = as_flag(separable, "separable"), nugget = as_flag(nugget, "nugget"),
    random = random_terms(parts$bars, random, environment(formula)), bars = parts$bars,
    group = read_group(group), times = own_times_of(structures)
  )
  check_covariance_options(covariance, structures, keys)
  if (!is.null(covariance$times)) {
    role <- covariance$times$role
    keys[[role]] <- keys[[role]] %||% covariance$times$columns
    structures[[role]] <- if (covariance$times$is_heterogeneous) "diagonal" else "identity"
  }
  arguments <- list(
    row_structure = structures$row, col_structure = structures$col, mean = "zero", ridge = 0,
    shrink = 0, covariance = covariance, normalize = as_choice(
      normalize, "normalize", c("trace", "det", "first")
    ),
    method = as_choice(method, "method", c("REML", "ML")),
    inference = as_choice(inference, "inference", names(inference_names)),
    control = as_control(control)
  )
  if (missing(data)) data <- NULL
  # Through a wrapper's dots, the call would have `..1` for an expression that predict() needs.
  call <- match.call()
  call$formula <- formula
  call$subset <- substitute(subset)
  call$offset <- substitute(offset)
  call$weights <- substitute(weights)
  fixed <- formula
  fixed[[3]] <- parts$fixed %||% 1
  study <- read_study(fixed, data, keys, list(
    subset = call[["subset"]], offset = call[["offset"]], weights = call[["weights"]],
    na.action = na.action, contrasts = contrasts, drop = as_flag(drop, "drop"), wanted = covariance
  ))
  fit <- with_threads(
    arguments$control, naming_copies(study, fit_study(study, study$matrix, arguments))
  )
  fit <- c(
    fit, study[!names(study) %in% c("x", "matrix")],
    list(call = call, formula = formula, keys = keys, weights = study$inputs$weights),
    study$reader[c("terms", "xlevels", "contrasts")],
    list(table = if (study$layout$form != "array") data)
  )
  class(fit) <- "matnorm_lm"
  fit
}

read_group <- function(group) {
  withCallingHandlers(if (!is.null(group)) list(columns = group), simpleError = function(error) {
    abort(
      "`group` takes the name of a column in quotes, such as \"arm\": ", conditionMessage(error),
      "."
    )
  })
}

# Of the one side, if any, whose structure reads each subject's own times.
own_times_of <- function(structures) {
  inner <- lapply(structures, function(structure) structure$correlation %||% structure)
  roles <- names(Filter(function(structure) structure$kind == "own_times", inner))
  if (length(roles) > 1) {
    abort("Only one of `row_structure` and `col_structure` can read its times from a column.")
  }
  if (length(roles) == 1) {
    list(
      role = roles, columns = inner[[roles]]$column, structure = structures[[roles]],
      is_heterogeneous = structures[[roles]]$kind == "heterogeneous"
    )
  }
}
