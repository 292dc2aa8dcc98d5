# How emmeans turns means back to the scale of each response. Its own parser misreads all but
# the simplest, such as log(y, 2) and log(1 + y), and knows one transformation for a fit.

# Entries of a grid's `misc`. Of a `tran` that it does not know, emmeans says that it does nothing.
response_scale <- function(fit) {
  response <- response_of(fit)
  env <- environment(fit$terms)
  parts <- each_response(response$call)
  inverses <- lapply(parts, response_inverse, response$needs, env)
  name <- deparse1(fit$formula[[2]])
  is_shared <- length(unique(inverses)) == 1
  if (is_shared && identical(inverses[[1]], quote(eta))) {
    return(NULL)
  }
  is_known <- !any(vapply(inverses, is.null, NA))
  scale <- if (is_known && is_shared) {
    shared_link(inverses[[1]], name)
  } else if (is_known && length(inverses) == length(fit$layout$responses)) {
    own_links(inverses, fit$layout$responses, name)
  } else {
    list(tran = named_function(parts, env) %||% name)
  }
  c(scale, inv.lbl = "response")
}

# As for lm(), a change of units alone is no transformation.
response_inverse <- function(code, columns, env) {
  constant <- function(part) {
    value <- if (!any(all.vars(part) %in% columns)) quiet_value(part, NULL, env)
    if (length(value) == 1 && is.atomic(value)) suppressWarnings(as.double(value))
  }
  back <- inverse_call(code, constant)
  if (!is.null(back) && is_affine(back) && !"scale" %in% all.names(code)) quote(eta) else back
}

# emmeans may know a function of a bare column, such as logit(), or linkfun() from make.tran().
named_function <- function(parts, env) {
  name_of <- function(part) if (length(part) == 2 && is.name(part[[2]])) function_name(part)
  names <- unique(lapply(parts, name_of))
  if (identical(names, list("linkfun"))) as.list(env) else if (length(names) == 1) names[[1]]
}

value_at <- function(call, eta) {
  rep_len(eval(call, list(eta = eta), asNamespace("stats")), length(eta))
}

# Only a logarithm that emmeans knows by name gives ratios for contrasts.
shared_link <- function(inverse, name) {
  shift <- if (length(inverse) == 3 && function_name(inverse) == "-") inverse[[3]]
  unshifted <- if (is.numeric(shift)) inverse[[2]] else inverse
  for (known in c("log", "log2", "log10", "sqrt")) {
    if (identical(unshifted, inverse_steps[[paste(known, "y")]])) {
      return(list(tran = known, tran.offset = shift))
    }
  }
  derivative <- derivative_of(inverse)
  new_link(function(eta) value_at(inverse, eta), function(eta) value_at(derivative, eta), name)
}

# emmeans calls `estHook` just before it turns estimates back, so that notes the response of each.
own_links <- function(inverses, responses, name) {
  noted <- new.env()
  hook <- function(object, ...) {
    object@misc[c("estHook", "tran", ".predFlag")] <- NULL
    table <- summary(object, type = "link", infer = FALSE, by = NULL)
    noted$at <- match(Find(function(column) all(column %in% responses), table), responses)
    as.matrix(table[c(attr(table, "estName"), "SE", "df")])
  }
  by_response <- function(calls, eta) {
    if (length(noted$at) == 0 || !length(eta) %in% c(1, length(noted$at))) {
      abort(
        "The responses have different transformations, so each mean must be of one response to ",
        "be turned back. Ask for them by `rep.meas`, as in `~ trt | rep.meas`."
      )
    }
    mapply(value_at, calls[noted$at], eta)
  }
  derivatives <- lapply(inverses, derivative_of)
  mu_eta <- function(eta) {
    values <- by_response(derivatives, eta)
    # emmeans exchanges the confidence limits of all means, or of none.
    if (all(c(-1, 1) %in% sign(values))) {
      abort(
        "One response's transformation increases and another's decreases. Turn them back one at ",
        "a time, as with `at = list(rep.meas = ", quoted(responses[1]), ")`."
      )
    }
    values
  }
  c(new_link(function(eta) by_response(inverses, eta), mu_eta, name), estHook = hook)
}

new_link <- function(linkinv, mu_eta, name) {
  link <- list(linkinv = linkinv, mu.eta = mu_eta, name = name)
  list(tran = structure(link, class = "matstein_link"))
}

# emmeans 1.8.4 matches a link against names, and R warns unless that gives one answer.
#' @rawNamespace if (getRversion() >= "4.2.0") S3method(mtfrm, matstein_link, link_name)
link_name <- function(x) x$name
