#' Test the terms of a regression, or compare regressions
#'
#' With one fit, an F test of each term, or of the contrasts `L`, by the fit's `inference`. With
#' several, a likelihood ratio test of each against the one before.
#'
#' @section Terms:
#' A *type III* test adjusts a term for all others, as in SAS. It averages equally over the levels
#' of the factors that the term interacts with, as nearly as empty cells allow, and is taken where
#' the numbers that it interacts with are zero. A *type II* test adjusts it only for the terms that
#' do not contain it. As in the car package, `trt:age` contains `trt`, whereas SAS and mmrm adjust
#' `trt` for it if `age` is a number. `car::Anova()` gives the same tables. No statistic depends on
#' the contrasts, though Satterthwaite's `DenDF` for several contrasts does a little.
#'
#' With several responses or an array, a term is tested in all of them at once. `by = "response"`
#' takes the responses of `cbind()` one at a time. So does `emmeans::joint_tests()`, but without the
#' scaled F of Kenward and Roger or of the sandwich, so its p-values are too small in a small study.
#'
#' Satterthwaite's F test rejects too often when it has many contrasts for the number of
#' observations. Where it would reject over 7% of true hypotheses at a level of 5%, Kenward and
#' Roger's test takes its place, and the heading says so. A test with too few observations for that
#' method too, or for the sandwich, is `NA` with a warning. `"asymptotic"` tests have no such guard.
#'
#' @section Several fits:
#' They must be fits to the same responses, by one `method`, though their keys may differ. REML
#' likelihoods compare only fits with the same fixed effects. Two covariance models are tested if
#' one is a special case of the other, however they are written. Fits that are not nested get their
#' AIC and BIC, and no test. Where the smaller model is on the boundary of the larger, as when a
#' variance is 0, the test is conservative (Self and Liang, 1987), and the heading says so.
#'
#' The chi-squared law rejects too often in a small study, so there `"auto"` divides the statistic
#' by its mean in simulated samples over its df, which is Bartlett's correction. The heading says
#' which was used. R's random numbers are left as they were.
#'
#' @param object,... (`matnorm_lm`) Fits from [matnorm_lm()].
#' @param type (string or number) `"III"` or `"II"`, or 3 or 2.
#' @param L (numeric matrix, vector, character, `emmGrid` or `NULL`) Contrasts to test together,
#'   with a column for each coefficient. Named columns or entries may leave out those of weight
#'   zero. Names alone test that those coefficients are zero. From `emmeans::contrast()`, all rows
#'   are tested together, whatever its own `by` is.
#' @param method (string) For several fits: `"auto"`, `"simulation"` or `"chisq"`.
#' @param replicates (count) How many samples to simulate.
#' @param test (string or `NULL`) For other packages, which pass it. It must name the test that is
#'   made.
#' @param by (string or `NULL`) `"response"` for separate tests of each response. With an `L` from
#'   emmeans, it may be any variable of that table, such as the visit.
#' @return A data frame of class `anova`. For one fit it has `NumDF`, `DenDF`, `F value` and
#'   `Pr(>F)`. For several it has `npar`, `logLik`, `AIC`, `BIC`, `Chisq`, `Df` and `Pr(>Chisq)`.
#' @seealso [summary()][summary.matnorm_lm] tests single coefficients.
#' @references \refFai \cr \refKenward \cr \refPustejovsky \cr \refSelf
#' @examplesIf requireNamespace("nlme")
#' fit <- matnorm_lm(
#'   distance ~ Sex * factor(age), nlme::Orthodont,
#'   id = "Subject", col = "age", inference = "kenward-roger"
#' )
#' anova(fit)
#' anova(fit, L = c(SexFemale = 1, "SexFemale:factor(age)14" = 1))
#' anova(update(fit, col_structure = "compound"), fit, replicates = 39)
#' @export
anova.matnorm_lm <- function(object, ..., type = c("III", "II"), L = NULL,
                             method = c("auto", "simulation", "chisq"), replicates = 199,
                             test = NULL, by = NULL) {
  given <- if (missing(object)) quote(list(...)) else quote(list(object, ...))
  names <- name_fits(as.list(do.call(substitute, list(given)))[-1])
  fits <- eval(given)
  if (length(fits) > 1) {
    fits <- Map(as_lm, fits, names)
    if (!missing(type) || !is.null(L) || !is.null(by)) {
      abort("`by`, `type` and `L` are for the terms of one fit, and there are several.")
    }
    as_choice(test %||% "Chisq", "test", c("Chisq", "LRT"))
    method <- as_choice(method, "method", c("auto", "simulation", "chisq"))
    return(compare_lms(fits, names, method, as_count(replicates, "replicates", min = 19)))
  }
  if (!missing(method) || !missing(replicates)) {
    abort("`method` and `replicates` are for comparing fits, and there is one.")
  }
  as_choice(test %||% "F", "test", "F")
  fit <- as_inferred_lm(fits[[1]])
  if (is.null(L)) term_table(fit, as_test_type(type), by) else contrast_table(fit, L, by)
}

term_table <- function(fit, type, by) {
  if (!is.null(by)) {
    as_choice(by, "by", "response")
    if (fit$layout$form == "array" || !is.null(endpoint_key(fit))) {
      abort(
        "`by` takes the terms of each response of `cbind()`. For the rows of this fit, give an ",
        "emmeans contrast as `L`, and name their variable in `by`."
      )
    }
  }
  run <- if (is.null(by)) test_terms else test_terms_by_response
  f_table(fit, function(fit) run(fit, type), paste("Type", type, "tests"))
}

contrast_table <- function(fit, L, by) {
  is_grid <- inherits(L, "emmGrid")
  if (!is_grid && !is.null(by)) abort("`by` can divide only an `L` from `emmeans::contrast()`.")
  sets <- lapply(if (is_grid) grid_contrasts(L, fit, by) else list(L = L), as_contrasts, fit)
  f_table(fit, function(fit) lapply(sets, test_contrasts, fit = fit), "Test of contrasts")
}

# The rows of an emmeans table, in a matrix for each level of `by`.
grid_contrasts <- function(grid, fit, by) {
  if (!isTRUE(all.equal(as.vector(grid@bhat), unname(fit$coefficients), tolerance = 1e-10))) {
    abort("`L` is no contrast of this fit's coefficients. Make it from them, without `regrid()`.")
  }
  rows <- which(grid@misc$display %||% rep(TRUE, nrow(grid@grid)))
  if (any(grid@grid$.offset.[rows] != 0)) {
    abort("`L` has an offset, and the test is that the contrasts alone are zero.")
  }
  variables <- names(grid@levels)
  sets <- if (is.null(by)) {
    list(L = rows)
  } else {
    if (identical(by, "response") && !by %in% variables) by <- endpoint_key(fit) %||% "rep.meas"
    split(rows, grid@grid[rows, as_choice(by, "by", variables)], drop = TRUE)
  }
  lapply(sets, function(at) unname(grid@linfct[at, , drop = FALSE]))
}

as_test_type <- function(type) {
  if (length(type) == 1 && type %in% 2:3) {
    strrep("I", type)
  } else {
    as_choice(type, "type", c("III", "II"))
  }
}

# run(fit) gives the named tests. Those that Satterthwaite's method cannot hold are made again.
f_table <- function(fit, run, title) {
  fit <- with_adjustment(fit)
  tests <- run(fit)
  is_replaced <- vapply(tests, `[[`, NA, "is_liberal")
  if (any(is_replaced)) tests[is_replaced] <- run(as_kenward_roger(fit))[is_replaced]
  column <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0)
  table <- data.frame(
    NumDF = column("size"), DenDF = column("df"), `F value` = column("statistic"),
    `Pr(>F)` = column("p_value"), row.names = names(tests), check.names = FALSE
  )
  name_tests <- function(is_meant, ...) enumerate(backtick(names(tests)[is_meant]), ...)
  method <- inference_names[[fit$inference]]
  if (any(is_replaced)) {
    others <- if (!all(is_replaced)) paste0(" for ", name_tests(is_replaced, most = Inf))
    method <- paste0(if (!is.null(others)) paste0(method, "; "), "Kenward-Roger", others)
  }
  is_undefined <- is.na(table$DenDF) & table$NumDF > 0
  if (any(is_undefined) && fit$converged) {
    warn(
      "There are too few observations for a test of ", name_tests(is_undefined, most = 5),
      " that holds its level, so it is NA. Test fewer contrasts with `L`, or use a structure with ",
      "fewer parameters."
    )
  }
  structure(table, heading = paste0(title, " (", method, ")\n"), class = c("anova", "data.frame"))
}

compare_lms <- function(fits, names, method, replicates) {
  for (k in seq_along(fits)[-1]) check_comparable(fits[c(1, k)], names[c(1, k)])
  tests <- keeping_generator(lapply(seq_along(fits)[-1], function(k) {
    test_lm_pair(fits[k - 1:0], names[k - 1:0], method, replicates)
  }))
  ratio_table(lapply(fits, function(fit) stats::logLik(`class<-`(fit, "matnorm_lm"))), tests, names)
}
