# The two methods by which emmeans reads a regression. R registers them when it loads emmeans.

#' @exportS3Method emmeans::recover_data
recover_data.matnorm_lm <- function(object, data = NULL, params = NULL, ...) {
  fit <- read_lm(object)
  covariates <- lapply(fit$reader$variables[covariate_names(fit$reader)], `[[`, "call")
  # Text is how this method refuses. emmeans would take `data$age` for a constant.
  outside <- Find(function(call) "$" %in% all.names(call), covariates)
  if (!is.null(outside)) {
    return(paste0("A grid cannot set `", deparse1(outside), "`. Name the column alone."))
  }
  terms <- grid_terms(fit)
  predictors <- names(fit$variables)
  weights <- fit$frame[["(weights)"]]
  # Older emmeans has no `pwts`, and counts lm()'s weights only where it reads the data again.
  is_weighted <- is.null(data) && !all(vapply(covariates, is.name, NA))
  if (!is.null(data)) {
    data[predictors] <- Map(bare_variable, new_columns(fit$reader, data, predictors), predictors)
  }
  data <- data %||% fit$variables
  at <- emmeans_argument("at")
  for (name in predictors) data[[name]] <- with_grid_levels(data[[name]], fit, name, at[[name]])
  if (!is.null(fit$frame[["(offset)"]])) {
    data$mean.offset <- rep(mean(fit$frame[["(offset)"]]), nrow(data))
    predictors <- c(predictors, "mean.offset")
  }
  constants <- setdiff(emmeans::.all.vars(terms), c(predictors, "1"))
  # emmeans would seek a transformation in the call's formula: see response_scale().
  found <- emmeans::recover_data(
    call("matnorm_lm", formula = y ~ .), terms,
    na.action = NULL, data = data, params = union(params, constants), pwts = weights, ...
  )
  if (is_weighted) found[["(weights)"]] <- weights[match(row.names(found), row.names(data))]
  found
}

# An argument of the call to emmeans that is under way, which it passes to no method. Or NULL.
emmeans_argument <- function(name) {
  has_it <- function(frame) {
    identical(topenv(frame), asNamespace("emmeans")) && exists(name, frame, inherits = FALSE) &&
      !eval(call("missing", as.name(name)), frame)
  }
  Find(has_it, sys.frames(), right = TRUE)[[name]]
}

# Text keeps the fit's order in any locale. A level is spelled as it is in `at`, with any stray
# spaces, or emmeans would count no data for it.
with_grid_levels <- function(column, fit, name, at) {
  if (is.character(column)) {
    known <- Find(function(levels) setequal(levels, fit$variables[[name]]), fit$xlevels)
    column <- factor(column, union(known, sort(unique(column), method = "radix")))
  }
  if (is.factor(column)) {
    typed <- match(levels(column), tidy_text(as.character(at)))
    levels(column) <- ifelse(is.na(typed), levels(column), as.character(at)[typed])
  }
  column
}

# Terms whose model frame comes from the fit's reader.
grid_terms <- function(fit) {
  reader <- fit$reader
  names <- covariate_names(reader)
  read <- function(...) {
    columns <- list(...)
    values <- c(new_variables(reader, columns, names), columns[names(columns) == "mean.offset"])
    unname(lapply(values, function(value) if (is.character(value)) factor(value) else value))
  }
  columns <- names(fit$variables)
  formula <- stats::formula(stats::delete.response(fit$terms))
  formula[[2]] <- without_text(formula[[2]])
  if (!is.null(fit$frame[["(offset)"]])) {
    formula[[2]] <- call("+", formula[[2]], quote(offset(mean.offset)))
    columns <- c(columns, "mean.offset")
  }
  terms <- stats::terms(formula)
  for (at in which(!names %in% names(fit$xlevels))) {
    variable <- reader$variables[[names[at]]]
    # emmeans evaluates an offset as it is written here, and takes any factor that it sees in a
    # numeric term for its codes.
    if (at %in% attr(terms, "offset")) {
      attr(terms, "variables")[[at + 1]] <- variable$call
    } else if (!takes_codes(variable, reader)) {
      attr(terms, "variables")[[at + 1]] <- 0
    }
  }
  structure(terms, predvars = as.call(c(read, lapply(stats::setNames(nm = columns), as.name))))
}

# As as.numeric(visit) does, and I(arm == "A") does not. As an index, a mean code would be cut off.
takes_codes <- function(variable, reader) {
  columns <- reader$columns[variable$needs]
  codes <- lapply(columns, function(x) if (is.factor(x)) as.double(x) else x)
  !identical(codes, columns) && !"[" %in% all.names(variable$call) &&
    !any(variable$needs %in% names(reader$xlevels), vapply(columns, is.character, NA)) &&
    are_same(quiet_value(variable$call, codes, environment(reader$terms)), variable$value)
}

# emmeans takes the text in relevel(arm, "B") for a column. It needs only the names in a term, so
# each text becomes a number.
without_text <- function(code) {
  texts <- character()
  numbered <- function(code) {
    if (is.call(code)) {
      return(as.call(lapply(code, numbered)))
    }
    if (is.character(code)) match(code[1], texts <<- c(texts, code)) else code
  }
  numbered(code)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.matnorm_lm <- function(object, trms, xlev, grid, ...) {
  refuse_counterfactuals()
  covariance <- given_covariance(object, list(...))
  fit <- suppressWarnings(as_inferred_lm(object), "matstein_warning")
  df_of <- contrast_df(fit)
  # emmeans would take a missing df for an infinite one.
  if (!is_sandwich(fit$inference) && df_of(rep(1, fit$rank)) == 0) {
    warn("The fit did not converge to a maximum, so its means have no errors or tests.")
    covariance[] <- NA
    df_of <- function(L) NA_real_
  }
  Z <- grid_matrix(fit$reader, grid)
  positions <- coefficient_grid(fit$layout, ncol(Z))
  # emmeans has the lines of its grid change faster than the responses.
  X <- kronecker(diag(nrow(positions)), Z)[, order(t(positions)), drop = FALSE]
  misc <- c(list(ylevs = response_levels(fit$layout)), response_scale(fit))
  if (length(fit$covariance$random) > 0 || fit$covariance$nugget) {
    misc$postGridHook <- without_sigma(object)
  }
  list(
    X = X, bhat = unname(fit$coefficients), nbasis = null_basis(fit, positions), V = covariance,
    dffun = structure(function(k, dfargs) dfargs$df_of(k), mesg = fit$inference),
    dfargs = list(df_of = df_of), misc = misc
  )
}

# For prediction intervals and `bias.adjust`, emmeans takes sigma() for a response's whole standard
# deviation. Beside other terms it is only a part, and without it emmeans asks for `sigma`.
without_sigma <- function(object) {
  residual <- tryCatch(stats::sigma(object), matstein_error = function(error) NULL)
  function(grid, ...) {
    if (identical(grid@misc$sigma, residual)) grid@misc$sigma <- NULL
    grid
  }
}

# emmeans replaces the coefficients by the averages, and tells no method that it does.
refuse_counterfactuals <- function() {
  if (!is.null(emmeans_argument("counterfactuals"))) {
    abort(
      "With `counterfactuals`, emmeans loses the fit's degrees of freedom. Use `weights = ",
      "\"proportional\"`, which averages over the other factors as they occur in the data."
    )
  }
}

# Users may give emmeans a covariance, or a function for one. Its arguments come among emmeans' own.
given_covariance <- function(object, given) {
  covariance <- given[["vcov."]] %||% stats::vcov(object, complete = FALSE)
  if (is.function(covariance)) {
    takes <- names(formals(covariance))
    methods <- list(utils::getS3method("summary", "emmGrid"), emmeans::emmeans, emmeans::contrast)
    own <- c("vcov.", "misc", "params", "", unlist(lapply(methods, function(f) names(formals(f)))))
    is_meant <- names(given) %in% takes[-1] | "..." %in% takes & !names(given) %in% own
    covariance <- do.call(covariance, c(list(object), given[is_meant]))
  }
  covariance <- emmeans::.my.vcov(object, vcov. = covariance)
  kept <- !is.na(object$coefficients)
  names <- names(which(kept))
  if (all(names %in% rownames(covariance)) && anyDuplicated(names) == 0) {
    kept <- match(names, rownames(covariance))
  } else if (nrow(covariance) == length(names)) {
    kept <- TRUE
  } else if (nrow(covariance) != length(kept)) {
    refuse_argument("vcov.", "a matrix with a row for each coefficient", covariance)
  }
  covariance[kept, kept, drop = FALSE]
}

# emmeans reduces a time to a bare number, and may do so to a factor.
grid_matrix <- function(reader, grid) {
  for (name in intersect(names(reader$columns), names(Filter(is.numeric, grid)))) {
    fitted <- reader$columns[[name]]
    if (inherits(fitted, c("Date", "POSIXct", "difftime"))) {
      attributes(grid[[name]]) <- attributes(unname(fitted))
    } else if (is.factor(fitted) && !name %in% names(reader$xlevels)) {
      reader$columns[[name]] <- as.double(fitted)
    }
  }
  apply_formula(reader, grid, extras = NULL)$matrix
}

# emmeans gives the weights of the estimable coefficients: a vector, or a matrix for a joint test.
# Where there is no test, 0 df give no p-value.
contrast_df <- function(fit) {
  force(fit)
  function(L) {
    L <- matrix(L, ncol = fit$rank)
    if (anyNA(L) || all(L == 0)) {
      return(NA_real_)
    }
    test <- if (nrow(L) == 1) contrast_errors(fit, loadings_of(fit, L)) else test_contrasts(fit, L)
    if (is.na(test$df)) 0 else test$df
  }
}

# Orthonormal, or else NA if every contrast is estimable.
null_basis <- function(fit, positions) {
  parts <- lapply(which(lengths(fit$design$null) > 0), function(block) {
    null <- matrix(0, length(positions), ncol(fit$design$null[[block]]))
    null[positions[block, ], ] <- qr.Q(qr(fit$design$null[[block]]))
    null
  })
  do.call(cbind, parts) %||% matrix(NA)
}

response_levels <- function(layout) {
  switch(layout$form,
    responses = list(rep.meas = layout$responses),
    array = stats::setNames(cell_labels(layout), c("row", "col"))
  )
}
