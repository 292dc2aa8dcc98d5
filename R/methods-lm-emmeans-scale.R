# How emmeans turns means back to the scale of each response. Its own parser misreads all but
# the simplest, such as log(y, 2) and log(1 + y), and knows one transformation for a fit.

# An expression for each argument of cbind(), within whatever is applied to them all.
each_response <- function(code) {
  at <- if (is.call(code)) which(vapply(code, function(part) "cbind" %in% all.names(part), NA))
  if (length(at) == 0) {
    return(list(code))
  }
  if (identical(code[[1]], quote(cbind))) {
    return(do.call(c, lapply(unname(response_parts(code)), each_response)))
  }
  if (length(at) > 1 || at == 1) {
    return(list(NULL))
  }
  lapply(each_response(code[[at]]), function(part) replace(code, at, list(part)))
}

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
  constant <- function(part) if (!any(all.vars(part) %in% columns)) quiet_value(part, NULL, env)
  back <- inverse_call(code, constant)
  if (!is.null(back) && is_affine(back) && !"scale" %in% all.names(code)) quote(eta) else back
}

# emmeans may know a function of a bare column, such as logit(), or linkfun() from make.tran().
named_function <- function(parts, env) {
  name_of <- function(part) if (length(part) == 2 && is.name(part[[2]])) function_name(part)
  names <- unique(lapply(parts, name_of))
  if (identical(names, list("linkfun"))) as.list(env) else if (length(names) == 1) names[[1]]
}

# The column in terms of `eta`, the value of `code`. NULL if there is no known way back.
inverse_call <- function(code, constant, eta = quote(eta)) {
  if (!is.call(code) || function_name(code) %in% c("$", "[[", "[")) {
    return(if (is.language(code)) eta)
  }
  if (function_name(code) == "scale") code <- match.call(scale, code)
  given <- unname(as.list(code)[-1])
  is_number <- lengths(lapply(given, constant)) == 1
  # The function, with `k` for each constant and `y` for the rest.
  form <- paste(c(function_name(code), ifelse(is_number, "k", "y")), collapse = " ")
  if (grepl("^[-+*/] y y$", form)) {
    return(inverse_of_pair(code, eta))
  }
  back <- inverse_steps[[form]]
  if (!is.null(back)) {
    k <- lapply(given[is_number], function(part) as.double(constant(part)))
    names(k) <- c("k", "k2")[seq_along(k)]
    inverse_call(given[!is_number][[1]], constant, do.call(substitute, list(back, c(k, eta = eta))))
  }
}

# A sum or product of columns is itself the response, and log(y) - log(base) the log of one. But
# log(y / (1 - y)) is a function of one column.
inverse_of_pair <- function(code, eta) {
  is_log <- function(part) length(part) == 2 && function_name(part) == "log"
  if (function_name(code) == "-" && is_log(code[[2]]) && is_log(code[[3]])) eta <- call("exp", eta)
  if (length(all.vars(code)) > 1 || is_affine(eta)) eta
}

is_affine <- function(inverse) !"eta" %in% all.vars(derivative_of(inverse))

# A confidence limit may leave a function's range. scale() has FALSE for a step that it leaves out.
inverse_steps <- alist(
  "( y" = eta, "I y" = eta, "- y" = -eta, "exp y" = log(pmax(eta, 0)), "sqrt y" = pmax(eta, 0)^2,
  "log y" = exp(eta), "log y k" = k^eta, "log2 y" = 2^eta, "log10 y" = 10^eta,
  "log1p y" = expm1(eta), "asin y" = sin(pmin(eta, pi / 2)), "asinh y" = sinh(eta),
  "atanh y" = tanh(eta), "qlogis y" = 1 / (1 + exp(-eta)), "qnorm y" = pnorm(eta),
  "+ y k" = eta - k, "+ k y" = eta - k, "- y k" = eta + k, "- k y" = k - eta,
  "* y k" = eta / k, "* k y" = eta / k, "/ y k" = eta * k, "/ k y" = 1 / pmax(eta / k, 0),
  "^ y k" = pmax(eta, if (k == round(k)) -Inf else 0)^(1 / k),
  "scale y k k" = eta * (k2 + 0^k2) + k
)

derivative_of <- function(inverse) {
  unbounded <- function(code) {
    if (!is.call(code)) {
      return(code)
    }
    is_bound <- function_name(code) %in% c("pmax", "pmin")
    if (is_bound) unbounded(code[[2]]) else as.call(lapply(code, unbounded))
  }
  stats::D(unbounded(inverse), "eta")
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
