# The expression for each response of a formula, and the way back from its value to its column.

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

# The column in terms of `eta`, the value of `code`. NULL if there is no known way back.
# constant() gives what stands for a part that is one, and NULL for any other.
inverse_call <- function(code, constant, eta = quote(eta)) {
  if (!is.call(code) || function_name(code) %in% c("$", "[[", "[")) {
    return(if (is.language(code)) eta)
  }
  if (function_name(code) == "scale") code <- match.call(scale, code)
  given <- unname(as.list(code)[-1])
  is_number <- !vapply(lapply(given, constant), is.null, NA)
  # The function, with `k` for each constant and `y` for the rest.
  form <- paste(c(function_name(code), ifelse(is_number, "k", "y")), collapse = " ")
  if (grepl("^[-+*/] y y$", form)) {
    return(inverse_of_pair(code, eta))
  }
  back <- inverse_steps[[form]]
  if (!is.null(back)) {
    k <- lapply(given[is_number], constant)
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
