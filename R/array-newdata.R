# New data for a regression, as *lines*: a list of their model `matrix`, their `offset`, their
# `layout` in an array, their `names`, and any `response`.

# Only `is_placed` lines need their keys and `inputs`, and only conditioning needs their subjects
# (`by_id`) and the response.
new_lines <- function(fit, data, is_placed, with_response, by_id = with_response) {
  if (fit$layout$form == "array") {
    return(new_array_lines(fit, data, is_placed, with_response))
  }
  lines <- covariate_lines(fit, data)
  if (is_placed) {
    lines$inputs <- new_inputs(fit, data, by_id)
    lines$layout <- new_table_layout(fit, data, by_id, lines$inputs$times)
  }
  if (with_response) {
    response <- new_response(fit, data)
    if (any(is.infinite(response))) {
      refuse_infinite(response, deparse1(fit$formula[[2]]), lines$names)
    }
    lines$response <- matrix(as.double(response), nrow(data))
  }
  lines
}

covariate_lines <- function(fit, data) {
  if (!is.data.frame(data)) refuse_argument("newdata", "a data frame", data)
  if (nrow(data) == 0) abort("`newdata` has no lines.")
  lines <- apply_formula(fit$reader, data)[c("matrix", "offset")]
  c(lines, list(layout = fit$layout, names = row.names(data)))
}

# An array comes in a list with the covariates, under its name in the formula.
new_array_lines <- function(fit, data, is_placed, with_response) {
  name <- deparse1(fit$formula[[2]])
  x <- if (with_response) as_sample(new_response(fit, data), name, fit$layout$dim[1:2])
  if (is.list(data) && !is.data.frame(data)) {
    data <- covariate_table(data[setdiff(names(data), response_of(fit)$needs)], dim(x)[3] %||% 1)
  }
  data <- in_observation_order(data, x, name, fit$keys$id)
  lines <- covariate_lines(fit, data)
  if (is_placed) lines$inputs <- new_inputs(fit, data, with_response)
  labels <- with_third(fit$layout, dimnames(x)[[3]] %||% lines$names)
  lines$layout <- array_layout(c(fit$layout$dim[1:2], nrow(data)), labels)
  if (with_response) {
    check_finite(x, name, allow_missing = TRUE)
    if (!all(dim(x) == lines$layout$dim)) {
      abort(
        "`", name, "` in `newdata` is ", shape_of(dim(x)), ", and the fit and the covariates call ",
        "for ", shape_of(lines$layout$dim), "."
      )
    }
    for (axis in 1:2) check_alignment(dimnames(x)[[axis]], labels[[axis]], name)
    lines$response <- from_array(x, lines$layout)
  }
  lines
}

in_observation_order <- function(data, x, name, id) {
  if (!all(id %in% names(data))) id <- NULL
  if (is.null(dimnames(x)[[3]]) || is.null(id) && nrow(data) != dim(x)[3]) {
    return(data)
  }
  data[match_observations(x, name, data, id, nrow(data), "newdata"), , drop = FALSE]
}

covariate_table <- function(columns, count) {
  counts <- unique(vapply(columns, NROW, 0))
  if (length(counts) > 1) {
    abort("The covariates in `newdata` differ in length. Give each a value for every observation.")
  }
  as_table(columns, as.integer(c(counts, count)[1]))
}

# Without `by_id`, each line is an observation of its own.
new_table_layout <- function(fit, data, by_id, times) {
  keys <- placing_keys(fit$keys[c("row", "col", if (by_id) "id")], fit$covariance, fit$inputs)
  check_has_columns(data, unlist(keys), "to say where each line belongs")
  axes <- with_used_ids(table_axes(data, keys, drop = FALSE))
  for (role in setdiff(names(axes), "id")) {
    known <- fit$layout$dimnames[[match(role, c("row", "col"))]]
    labels <- as_utf8(axes[[role]]$labels[axes[[role]]$index])
    check_known(labels, as_utf8(known), axes[[role]]$name)
    axes[[role]][c("labels", "index")] <- list(known, match(labels, as_utf8(known)))
  }
  if (!by_id || length(keys) == 0) axes$id <- list(name = "", index = seq_len(nrow(data)))
  if (by_id) axes <- with_own_times(axes, fit$keys, fit$covariance$times, times)
  if (!by_id && has_time_key(fit$keys, fit$covariance$times)) {
    axes[[fit$covariance$times$role]] <- list(name = "", labels = "1", index = rep(1, nrow(data)))
  }
  layout <- table_layout(axes, fit$layout$responses)
  check_no_repeats(layout$starts, axes, data, unlist(keys), NULL)
  layout
}

response_of <- function(fit) fit$reader$variables[[fit$reader$response]]

new_response <- function(fit, data) {
  absent <- setdiff(response_of(fit)$needs, names(data))
  if (length(absent) > 0) {
    abort(
      "`newdata` needs the response ", enumerate(backtick(absent)),
      ", with NA where it is missing.", explain_absent(data, absent[1]),
      if (fit$layout$form == "array") {
        paste0(" Give a list, such as `c(covariates, list(", absent[1], " = array))`.")
      }
    )
  }
  if (length(response_of(fit)$needs) == 0) refuse_dependent(fit$reader$response)
  check_responses(response_of(fit)$call, data, environment(fit$formula))
  new_variables(fit$reader, data, fit$reader$response)[[1]]
}
