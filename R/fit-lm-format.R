# The saved format of a regression, and the one place where older formats are migrated.

lm_format <- 2L

read_lm <- function(x, arg = "object") {
  if (!inherits(x, "matnorm_lm")) refuse_argument(arg, "a fit from `matnorm_lm()`", x)
  check_format(x, lm_format, arg)
  fit <- unclass(x)
  if (fit$format_version == 1) {
    fit$reader <- format_1_reader(fit)
    fit$covariance <- list(separable = TRUE, nugget = FALSE)
    fit$format_version <- 2L
  }
  fit
}

# Format 1 had one pair of factors, and no theta. This needs the fit's `model`.
with_theta <- function(fit) {
  if (is_balanced(fit$design) || !is.null(fit$covariance$theta)) {
    return(fit)
  }
  terms <- covariance_terms(fit)
  factors <- factors_of(terms)
  values <- do.call(c, Map(function(side, value) {
    if (is.null(side$structure$modes)) list(value) else split_product(side, value)
  }, fit$model[c("rows", "cols")], fit$working[c("Psi", "Sigma")]))
  sizes <- vapply(values, `[`, 0, 1)
  thetas <- Map(function(factor, value) {
    theta_of(factor$side, value / value[1] * if (factor$is_relative) 1 else prod(sizes))
  }, factors, values)
  inside <- Map(function(theta, factor) away_from_bounds(theta, factor$formula, 0), thetas, factors)
  fit$covariance[c("theta", "typical")] <- list(unlist(thetas), unlist(inside))
  fit
}

# Format 1 kept the columns of the covariates, but not those of the response or of `offset`.
format_1_reader <- function(fit) {
  env <- environment(fit$terms)
  code <- as.list(attr(fit$terms, "predvars"))[-1]
  if (!is.null(fit$frame[["(offset)"]])) code <- c(code, fit$call[["offset"]])
  names(code) <- names(fit$frame)
  is_array <- fit$layout$form == "array"
  response <- if (is_array) deparse1(fit$formula[[2]]) else names(code)[1]
  if (is_array) code[[response]] <- fit$formula[[2]]
  variables <- Map(function(code, name) {
    if (!name %in% c(response, "(offset)")) {
      return(learn_variable(code, fit$variables, env, nrow(fit$frame), fit$frame[[name]]))
    }
    is_constant <- function(name) is.numeric(value <- get0(name, env)) && length(value) == 1
    list(call = code, needs = Filter(Negate(is_constant), all.vars(code)))
  }, code, names(code))
  c(fit[c("terms", "xlevels", "contrasts")], list(
    variables = variables, columns = as.list(fit$variables), response = response
  ))
}
