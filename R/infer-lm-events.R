# A fit as a *trial*: every subject has the same cells, in the order of the visits. It holds the
# schedule's `table` and `subjects`, the `fillers` of its responses, and:
#   visit, endpoint   of each cell
#   values            a matrix of the cells by the subjects, with NA where they are missing
#   fitted            the place in it of each record of the fit
#   own, reference    the cells' law in the subject's own arm and in that one: see arm_law()
#   is_reference      for each subject, as are the next two
#   event             the first affected visit, or Inf
#   strategy          NA, unless `events` gave one

strategies <- c("MAR", "JR", "CR", "CIR")

read_trial <- function(fit, reference, events) {
  schedule <- read_schedule(fit)
  check_by_subject(fit, "Imputation")
  if (anyNA(fit$covariance$parameters$estimate) || sum(unlist(fit$unknown)) > 0) {
    abort("Imputation needs every covariance, and the data leave some unknown. Use a structure.")
  }
  table <- schedule$table
  count <- length(schedule$subjects)
  responses <- length(fit$layout$offsets)
  records <- own_records(fit)
  trial <- list(
    table = table, subjects = schedule$subjects, fillers = response_fillers(fit, table),
    visit = rep(schedule$visit, each = responses), visits = visit_labels(fit),
    endpoint = rep(schedule$endpoint, each = responses) - 1L + seq_len(responses),
    values = matrix(t(new_response(fit, table)), ncol = count),
    fitted = records$response + responses * (schedule$fitted[records$line] - 1),
    own = arm_law(fit, table)
  )
  trial$reference <- trial$own
  if (!is.null(reference)) {
    moved <- in_reference_arm(fit, table, reference)
    trial$reference <- arm_law(fit, moved$table)
    trial$is_reference <- colSums(matrix(!moved$is_unchanged, ncol = count)) == 0
  }
  c(trial, if (is.null(events)) dropout_events(trial) else given_events(events, trial, fit))
}

# The `design` has a row for each cell: its mean, and then its loadings. `model` is for
# cell_covariance().
arm_law <- function(fit, table) {
  lines <- tryCatch(new_lines(fit, table, TRUE, FALSE, TRUE), matstein_error = function(error) {
    abort("Not every visit can be imputed. ", sub("`newdata`", "`data`", conditionMessage(error)))
  })
  mean <- predict_mean(fit, lines)$fit
  at <- as.vector(t(matrix(seq_along(mean), nrow(mean))))
  records <- records_of(lines, at)
  check_independent_subjects(records, "Imputation")
  mean <- replace(mean[at], !has_variance(covariance_terms(fit), records), NA)
  list(
    design = cbind(mean, record_loadings(fit, lines$matrix, records)),
    model = own_block_model(fit, records)
  )
}

cell_covariance <- function(law, theta, cells) {
  native(cpp_record_covariance(law$model, theta, cells, engine()))
}

# The `table` with every subject in the reference arm, and whether each row `is_unchanged`.
in_reference_arm <- function(fit, table, reference) {
  if (is.null(names(reference)) || any(lengths(reference) != 1)) {
    refuse_argument("reference", "a named value, such as `c(arm = \"placebo\")`", reference)
  }
  check_names(reference, setdiff(covariate_columns(fit), unlist(fit$keys)), "`reference`")
  is_unchanged <- TRUE
  for (name in names(reference)) {
    arms <- axis_of_lines(table[name])
    level <- match_key(as_table(as.list(reference)[name], 1L), arms$labels, "reference")
    is_unchanged <- is_unchanged & arms$index == level
    table[[name]] <- table[[name]][rep(match(level, arms$index), nrow(table))]
  }
  # The arm under another name would keep each subject's own covariance.
  for (name in fit$covariance$group$columns) {
    if (!all(table[[name]] %in% table[[name]][is_unchanged])) {
      abort("The reference arm lacks some groups of `", name, "`. Name its own in `reference` too.")
    }
  }
  list(table = table, is_unchanged = is_unchanged)
}

dropout_events <- function(trial) {
  last <- apply(trial$visit * !is.na(trial$values), 2, max)
  list(event = ifelse(last < max(trial$visit), last + 1, Inf), strategy = NA_character_)
}

given_events <- function(events, trial, fit) {
  if (!is.data.frame(events)) refuse_argument("events", "a data frame", events)
  visit <- fit$keys[[visit_role(fit)]]
  absent <- setdiff(c(fit$keys$id, visit), names(events))
  if (length(absent) > 0) {
    abort(
      "`events` needs ", enumerate(backtick(absent)), ", for each subject and its first affected ",
      "visit.", explain_absent(events, absent[1])
    )
  }
  count <- length(trial$subjects)
  found <- list(event = rep(Inf, count), strategy = rep(NA_character_, count))
  if (nrow(events) == 0) {
    return(found)
  }
  events <- as.data.frame(events)
  subject <- match_key(events[fit$keys$id], trial$subjects, "events")
  if (anyDuplicated(subject) > 0) {
    repeated <- name_items("subject", unique(subject[duplicated(subject)]), trial$subjects, 5)
    abort("`events` has several rows for ", repeated, ". Keep each one's first event.")
  }
  found$event[subject] <- match_key(events[visit], trial$visits, "events")
  own <- as.character(events[[match("strategy", tolower(names(events)))]] %||% NA)
  for (name in stats::na.omit(own)) as_choice(name, "events$strategy", strategies)
  found$strategy[subject] <- own
  found
}

# An event divides the visits into earlier and later ones.
warn_of_visit_order <- function(fit) {
  side <- match(visit_role(fit), c("row", "col"))
  labels <- fit$layout$dimnames
  mark <- current_mark(order_marks(labels)[[side]], labels[[side]])
  if (isTRUE(mark$cause %in% c("guess", "combined", "sorted", "misordered"))) {
    warn(
      "The visits are taken in the order ", enumerate(backtick(labels[[side]]), most = 24), ". ",
      describe_doubt(mark, is_table = TRUE)
    )
  }
}
