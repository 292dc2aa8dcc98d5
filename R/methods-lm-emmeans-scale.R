# How emmeans turns means back to the scale of each response. It knows one transformation for a fit.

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

# One response that is transformed as they all are, constants included, or NULL.
shared_response <- function(fit) {
  response <- response_of(fit)
  if (fit$layout$form == "long") {
    return(response$call)
  }
  parts <- each_response(response$call)
  renamed <- lapply(stats::setNames(nm = response$needs), function(name) quote(y))
  forms <- lapply(parts, function(part) do.call(substitute, list(part, renamed)))
  if (length(unique(forms)) == 1 && !has_many_constants(forms[[1]])) parts[[1]]
}

# Such as the centres of scale(), which differ from one response to the next.
has_many_constants <- function(code) {
  if (!is.call(code)) {
    return(length(code) > 1)
  }
  "scale" %in% all.names(code) || any(vapply(code, has_many_constants, NA))
}

# The column in terms of `eta`, the value of `code`. NULL if there is no known way back.
inverse_call <- function(code, eta = quote(eta)) {
  if (!is.call(code)) {
    return(if (is.name(code)) eta)
  }
  given <- unname(as.list(code)[-1])
  is_number <- vapply(given, function(part) !is.language(part) && length(part) == 1, NA)
  # The function, with `k` for each constant and `y` for the rest.
  form <- paste(c(deparse1(code[[1]]), ifelse(is_number, "k", "y")), collapse = " ")
  if (grepl("^[-+*/] y y$", form)) {
    return(eta)
  }
  back <- inverse_steps[[form]]
  if (!is.null(back)) {
    k <- stats::setNames(given[is_number], c("k", "k2")[seq_len(sum(is_number))])
    inverse_call(given[[which(!is_number)]], do.call(substitute, list(back, c(k, eta = eta))))
  }
}

# scale() has FALSE for a step that it leaves out.
inverse_steps <- alist(
  "( y" = eta, "I y" = eta, "- y" = -eta, "log y" = exp(eta), "log y k" = k^eta, "log2 y" = 2^eta,
  "log10 y" = 10^eta, "log1p y" = exp(eta) - 1, "sqrt y" = eta^2, "exp y" = log(eta),
  "+ y k" = eta - k, "+ k y" = eta - k, "- y k" = eta + k, "- k y" = k - eta, "* y k" = eta / k,
  "* k y" = eta / k, "/ y k" = eta * k, "/ k y" = k / eta, "^ y k" = eta^(1 / k),
  "scale y k k" = eta * (k2 + 0^k2) + k
)

# Entries of a grid's `misc`, for responses with transformations of their own. emmeans calls
# `estHook` just before it turns estimates back, so the hook notes which response each is of.
own_transformations <- function(fit) {
  if (fit$layout$form != "responses" || !is.null(shared_response(fit))) {
    return(NULL)
  }
  responses <- fit$layout$responses
  inverses <- lapply(each_response(response_of(fit)$call), inverse_call)
  if (length(inverses) != length(responses) || any(vapply(inverses, is.null, NA))) {
    return(NULL)
  }
  noted <- new.env()
  hook <- function(object, ...) {
    object@misc[c("estHook", "tran", ".predFlag")] <- NULL
    table <- summary(object, type = "link", infer = FALSE, by = NULL)
    noted$at <- match(Find(function(column) all(column %in% responses), table), responses)
    as.matrix(table[c(attr(table, "estName"), "SE", "df")])
  }
  link <- list(
    linkinv = by_response(inverses, noted),
    mu.eta = by_response(lapply(inverses, stats::D, "eta"), noted), name = "transformed"
  )
  list(estHook = hook, inv.lbl = "response", tran = structure(link, class = "matstein_link"))
}

# emmeans 1.8.4 matches a link against names, and R warns unless that gives one answer.
#' @rawNamespace if (getRversion() >= "4.2.0") S3method(mtfrm, matstein_link, link_name)
link_name <- function(x) x$name

by_response <- function(calls, noted) {
  function(eta) {
    at <- noted$at
    if (length(at) == 0 || !length(eta) %in% c(1, length(at))) {
      abort(
        "The responses have different transformations, so each mean must be of one response to ",
        "be turned back. Ask for them by `rep.meas`, as in `~ trt | rep.meas`."
      )
    }
    mapply(function(call, eta) eval(call, list(eta = eta), baseenv()), calls[at], eta)
  }
}
