#' Impute a trial's missing visits
#'
#' Completes the data of a regression, under missing at random or by reference to one arm. For
#' estimates and their errors, see [matnorm_sensitivity()].
#'
#' @section Strategies:
#' A subject's *event*, such as leaving treatment, affects one visit and all later ones. Missing
#' values follow the normal law given all that was observed of the subject, with these means
#' (Carpenter, Roger and Kenward, 2013):
#'
#' | `strategy` | Before the event | From the event on |
#' | --- | --- | --- |
#' | `"MAR"`, missing at random | Its own arm's | Its own arm's |
#' | `"JR"`, jump to reference | Its own arm's | The reference arm's |
#' | `"CR"`, copy reference | The reference arm's | The reference arm's |
#' | `"CIR"`, copy increments | Its own arm's | Its last, plus the reference arm's changes since |
#'
#' Under `group`, visits with the reference arm's means or changes have its regression on the
#' earlier ones. A subject without an event is missing at random. Values observed after an event
#' stay in the table, and are left out of the imputation model unless the strategy is `"MAR"`, as in
#' the rbmi package.
#'
#' @section The table:
#' The fit needs independent subjects as `id`, and the visits as `col` (or as `row`, if that is its
#' only other key). Endpoints are several responses, or the levels of `row`.
#'
#' Each subject gets a row for every visit. A column carries over to the new rows if it is constant
#' within a subject, a visit or an endpoint, or within a pair of those. Any other covariate that is
#' missing is an error.
#'
#' A response such as `log(y)` or `y - baseline` is imputed on that scale and turned back into `y`.
#' Analyse it on the same scale, where the imputed values are means.
#'
#' @section Multiple imputations:
#' Each draw comes from a refit to a bootstrap sample of the subjects, taken within the reference
#' arm, the others and any groups. Refits run on the [future::plan()]. One that fails is drawn
#' again, with a warning. Rubin's rules are valid under `"MAR"`, though a little liberal in a small
#' trial, and conservative under the other strategies (Wolbers et al., 2022).
#'
#' Conditional means are not data. An analysis of that table has the right estimate if it is linear
#' in the response, but errors that are too small.
#'
#' @param fit (`matnorm_lm`) A fit from [matnorm_lm()]: the imputation model.
#' @param reference (named value, list or `NULL`) The reference arm, such as `c(arm = "placebo")`.
#'   If several columns of the model say which arm a subject is in, name them all.
#' @param strategy (string) `"MAR"`, `"JR"`, `"CR"` or `"CIR"`.
#' @param events (data frame or `NULL`) A row for each subject with an event: its `id` and its first
#'   affected visit, in columns named as the fit's keys are. A column `strategy` overrides that
#'   argument, except where it is `NA`. By default the event is at the first visit after a subject's
#'   last observed one.
#' @param m (count) How many imputations to draw, or 0 for conditional means.
#' @return A data frame, sorted by subject and visit. For `m` above 0 it stacks the incomplete table
#'   and `m` completed ones, with the columns `.imp` and `.id` that `mice::as.mids()` reads.
#' @references \refCarpenter \cr \refWolbers
#' @seealso `vignette("trial")`
#' @examplesIf requireNamespace("nlme")
#' growth <- subset(nlme::Orthodont, age < 12 | as.integer(Subject) %% 4 > 0)
#' fit <- matnorm_lm(distance ~ Sex * factor(age), growth, id = "Subject", col = "age")
#' matnorm_impute(fit, c(Sex = "Female"), "JR")[13:16, ]
#' table(matnorm_impute(fit, m = 5)$.imp)
#' @export
matnorm_impute <- function(fit, reference = NULL, strategy = "MAR", events = NULL, m = 0) {
  fit <- as_lm(fit, "fit")
  default <- as_choice(strategy, "strategy", strategies)
  m <- as_count(m, "m", min = 0)
  trial <- read_trial(fit, reference, events)
  if (!missing(strategy)) check_strategy_is_used(trial, default)
  plan <- plan_imputation(trial, default, fit)
  if (default != "MAR" || !is.null(events)) warn_of_visit_order(fit)
  state_scales(trial)
  refit <- trial_refitter(trial, plan, fit)
  everyone <- seq_along(trial$subjects)
  if (m == 0) {
    return(completed_table(trial, impute_values(trial, plan, refit(everyone), everyone), everyone))
  }
  draws <- draw_imputations(trial, plan, refit, bootstrap_strata(trial, fit), m)
  tables <- c(list(trial$table), lapply(draws, completed_table, trial = trial, subjects = everyone))
  rows <- seq_len(nrow(trial$table))
  cbind(.imp = rep(0:m, each = length(rows)), .id = rows, do.call(rbind, tables), row.names = NULL)
}

has_own_strategies <- function(trial) {
  is_affected <- is.finite(trial$event)
  any(is_affected) && !anyNA(trial$strategy[is_affected])
}

check_strategy_is_used <- function(trial, strategy) {
  if (has_own_strategies(trial) && !all(strategy %in% trial$strategy)) {
    abort(
      "Every row of `events` has its own strategy, so `strategy` would do nothing. Leave out the ",
      "argument or the column, or put NA in the rows that it is for."
    )
  }
}

bootstrap_strata <- function(trial, fit) {
  count <- length(trial$subjects)
  last_rows <- seq_len(count) * nrow(trial$table) / count
  keys <- trial$table[last_rows, fit$covariance$group$columns, drop = FALSE]
  keys$.is_reference <- trial$is_reference %||% FALSE
  split(seq_len(count), axis_of_lines(keys)$index)
}

draw_imputations <- function(trial, plan, refit, strata, m) {
  force(refit)
  force(strata)
  resample <- function(subjects) subjects[sample.int(length(subjects), replace = TRUE)]
  draw <- function(k) {
    for (failures in 0:19) {
      values <- attempt({
        estimate <- refit(unlist(lapply(strata, resample)))
        impute_values(trial, plan, estimate, seq_along(trial$subjects), is_drawn = TRUE)
      })
      if (!has_failed(values)) {
        return(list(values = values, failures = failures))
      }
    }
    abort("20 bootstrap samples in a row had no estimate. ", conditionMessage(values))
  }
  draws <- run_tasks(m, draw, "Imputing")
  failures <- sum(vapply(draws, `[[`, 0L, "failures"))
  if (failures > 0) {
    warn(
      count_of(failures, "bootstrap sample"), " of ", big_number(m + failures), " had no ",
      "estimate, and others took their place. If they are many, the imputations vary too little: ",
      "simplify the model."
    )
  }
  lapply(draws, `[[`, "values")
}
