#' The covariance of a regression, and its random effects
#'
#' `VarCorr()` gives each term of the covariance in the data's units, and `getVarCov()` the
#' covariance of one subject's values. `ranef()` predicts the random effects from the data (they are
#' the BLUPs), and `fixef()` is [coef()][coef.matnorm_lm] without aliased coefficients. The generics
#' are nlme's. [tidy()][tidy.matnorm_lm] adds standard errors.
#'
#' @param x,obj,object (`matnorm_lm`) A fit from [matnorm_lm()].
#' @param sigma (number) Unused, for nlme.
#' @param individuals (count or string) One subject, by its position or its label.
#' @param type (string or `NULL`) `"marginal"` for the covariance of the subject's observed values,
#'   `"conditional"` for that given the random effects, or `"random.effects"` for theirs. As in
#'   nlme, the default is the last where there are random terms, and otherwise the first.
#' @param ... (none) Unused.
#' @return `VarCorr()` gives a named list of matrices: each random term under the name of its
#'   grouping, then any `nugget`, and the `residual`. That covers an observation's cells, with the
#'   row changing fastest, and is a list under `group`. Past 1,000 cells, or where subjects have
#'   their own times, it holds the parameters instead.
#'
#'   `getVarCov()` gives a matrix, or a list of them for several random terms. `ranef()` gives a
#'   data frame for each grouping, with a row for each level.
#' @references \refLairdWare
#' @examples
#' fit <- matnorm_lm(distance ~ Sex * age + (age | Subject), nlme::Orthodont)
#' VarCorr(fit)
#' getVarCov(fit, "F01", type = "marginal")
#' head(ranef(fit)$Subject)
#' @importFrom nlme VarCorr getVarCov ranef fixef
#' @export
VarCorr.matnorm_lm <- function(x, sigma = 1, ...) {
  check_dots_empty(...)
  fit <- as_lm(x, "x")
  terms <- fitted_terms(fit)
  is_residual <- vapply(terms, `[[`, "", "role") == "residual"
  others <- lapply(terms[!is_residual], function(term) term$matrices[[1]])
  names(others) <- vapply(terms[!is_residual], `[[`, "", "name")
  residuals <- Map(residual_covariance, terms[is_residual], seq_len(sum(is_residual)), list(fit))
  names(residuals) <- fit$inputs$group$labels
  c(others, list(residual = if (is.null(fit$inputs$group)) residuals[[1]] else residuals))
}

#' @export
nlme::VarCorr

#' @export
nlme::getVarCov

#' @export
nlme::ranef

#' @export
nlme::fixef

# As report_covariance() gives them.
fitted_terms <- function(fit) {
  fit$covariance$fitted %||% list(list(
    name = "residual", role = "residual", matrices = list(rows = fit$Psi_hat, cols = fit$Sigma_hat),
    parameters = list(rows = fit$row_parameters, cols = fit$col_parameters)
  ))
}

residual_covariance <- function(term, group, fit) {
  cells <- prod(fit$layout$dim[1:2])
  covariance <- if (cells > 1000) {
    NULL
  } else if (is.null(fit$covariance$times)) {
    join_product(lapply(term$matrices, unname))
  } else {
    shared_times_covariance(fit, group)
  }
  if (is.null(covariance)) {
    return(residual_parameters(fit, term$label))
  }
  `dimnames<-`(covariance, rep(list(residual_labels(fit$layout)), 2))
}

# NULL unless each row or column has one time in all subjects.
shared_times_covariance <- function(fit, group) {
  records <- own_records(fit)
  if (!is.null(records$group)) records <- take_records(records, which(records$group == group))
  visits <- records[[fit$covariance$times$role]]
  at <- match(seq_len(prod(fit$layout$dim[1:2])), records$cell)
  if (!anyNA(at) && all(records$times == records$times[match(visits, visits)])) {
    records <- replace(
      take_records(records, at), c("id", "weights"), list(rep(1L, length(at)), NULL)
    )
    record_covariance(fit, records, "residual")
  }
}

residual_parameters <- function(fit, label) {
  table <- covariance_parameters(fit)
  if (min(fit$layout$dim[1:2]) == 1) table <- as_one_factor(table, fit)
  table <- table[table$component %in% c(
    "residual", "Psi", "Sigma"
  ) & table$group %in% (label %||% NA), ]
  names <- substring(table$term, if (is.null(label)) 1 else nchar(label) + 2)
  stats::setNames(table$estimate, sub("^residual[.]", "", names))
}

# The sum of the terms that have one of the `roles`.
record_covariance <- function(fit, records, roles) {
  model <- own_block_model(fit, records, rep(1L, length(records$id)))
  model$terms <- model$terms[vapply(fitted_terms(fit), `[[`, "", "role") %in% roles]
  native(cpp_record_covariance(model, fit$covariance$theta, seq_along(records$id), engine()))
}

#' @rdname VarCorr.matnorm_lm
#' @export
getVarCov.matnorm_lm <- function(obj, individuals = 1, type = NULL, ...) {
  check_dots_empty(...)
  fit <- as_lm(obj, "obj")
  count <- length(fit$covariance$random)
  types <- c("marginal", "conditional", if (count > 0) "random.effects")
  type <- as_choice(type %||% types[if (count > 0) 3 else 1], "type", types)
  if (type == "random.effects") {
    terms <- VarCorr(obj)[seq_len(count)]
    return(if (count == 1) terms[[1]] else terms)
  }
  labels <- fit$inputs$subjects$labels %||% fit$layout$dimnames[[3]]
  is_label <- is.character(individuals) || is.factor(individuals)
  subject <- if (is_label) match(individuals, labels) else individuals
  if (length(subject) != 1 || !subject %in% seq_len(fit$n)) {
    refuse_argument("individuals", "the position or the label of one subject", individuals)
  }
  subject_covariance(fit, subject, type)
}

subject_covariance <- function(fit, subject, type) {
  records <- own_records(fit)
  at <- which((records$subject %||% records$id) == subject)
  records <- take_records(records, at[order(records$id[at], records$cell[at])])
  check_moment_cells(length(at), "The covariance of this subject")
  covariance <- if (is_matrix_normal(fit)) {
    fit$Psi_hat[records$row, records$row, drop = FALSE] * fit$Sigma_hat[records$col, records$col]
  } else {
    record_covariance(fit, records, c("residual", "nugget", if (type == "marginal") "random"))
  }
  labels <- row.names(fit$frame)[records$line]
  if (is.null(records$subject)) {
    labels <- residual_labels(fit$layout)[records$cell]
  } else if (fit$layout$form != "long") {
    labels <- paste(fit$layout$responses[records$response], labels, sep = ":")
  }
  `dimnames<-`(covariance, list(labels, labels))
}

#' @rdname VarCorr.matnorm_lm
#' @export
ranef.matnorm_lm <- function(object, ...) {
  check_dots_empty(...)
  fit <- as_lm(object)
  effects <- lapply(random_terms_of(fit), function(term) predict_effects(fit, term, FALSE)$fit)
  groupings <- vapply(fit$covariance$random, `[[`, "", "grouping")
  lapply(split(effects, factor(groupings, unique(groupings))), function(own) {
    as.data.frame(do.call(cbind, own))
  })
}

random_terms_of <- function(fit) {
  if (length(fit$covariance$random) == 0) {
    abort("The fit has no random effects. Add a term such as `(1 | id)` to its formula.")
  }
  covariance_terms(fit)[seq_along(fit$covariance$random)]
}

# What tidy() gives.
effect_table <- function(fit) {
  do.call(rbind, lapply(random_terms_of(fit), function(term) {
    found <- predict_effects(fit, term, TRUE)
    labels <- expand.grid(
      level = rownames(found$fit), term = colnames(found$fit), stringsAsFactors = FALSE
    )
    data.frame(
      group = fit$covariance$random[[term$number]]$grouping, labels,
      estimate = as.vector(found$fit), std.error = sqrt(as.vector(found$variance))
    )
  }))
}

#' @rdname VarCorr.matnorm_lm
#' @export
fixef.matnorm_lm <- function(object, ...) stats::coef(object, complete = FALSE, ...)
