# Random regressions, each with its likelihood written out for a general optimiser. Nothing here
# uses the package's own structures. The tests and regression-maximum.R share this file.

lag_matrix <- function(order) abs(outer(seq_len(order), seq_len(order), "-"))

# Correlations by lag from partial autocorrelations, by Durbin and Levinson's recursion.
toeplitz_from <- function(partial) {
  rho <- phi <- numeric()
  for (p in partial) {
    rho <- c(rho, sum(phi * rev(rho)) + p * (1 - sum(phi * rho)))
    phi <- c(phi - p * rev(phi), p)
  }
  stats::toeplitz(c(1, rho))
}

# Each `make` takes any `size` numbers to a member of the structure, and reaches its boundary.
free_structure <- function(name, order) {
  lags <- lag_matrix(order)
  index <- seq_len(order)
  chain <- function(rho) {
    outer(index, index, Vectorize(function(i, j) prod(rho[min(i, j) - 1 + seq_len(abs(i - j))])))
  }
  entry <- function(given, size, make) list(given = given, size = size, make = make)
  switch(if (order == 1) "identity" else name,
    identity = entry("identity", 1, function(x) diag(x^2, order)),
    diagonal = entry(name, order, function(x) diag(x^2)),
    unstructured = entry(name, order * (order + 1) / 2, function(x) {
      tcrossprod(replace(0 * lags, lower.tri(lags, diag = TRUE), x))
    }),
    compound = entry(name, 2, function(x) x[1]^2 * (diag(order) - 1 / order) + x[2]^2 / order),
    ar1 = entry(name, 2, function(x) x[1]^2 * sin(x[2])^lags),
    toeplitz = entry(name, order, function(x) x[1]^2 * toeplitz_from(sin(x[-1]))),
    heterogeneous = entry(cov_ar1(heterogeneous = TRUE), order + 1, function(x) {
      tcrossprod(abs(x[index])) * sin(x[order + 1])^lags
    }),
    antedependence = entry(cov_antedependence(), 2 * order - 1, function(x) {
      tcrossprod(x[index]) * chain(sin(x[-index]))
    }),
    factor = entry(cov_factor(1), 2 * order, function(x) tcrossprod(x[index]) + diag(x[-index]^2))
  )
}

# The covariance Z F Z' of the values, for a factor F with that structure.
loaded_factor <- function(name, Z) c(free_structure(name, ncol(Z)), list(Z = Z))

indicators <- function(index) outer(index, seq_len(max(index)), "==") + 0

own_times_factor <- function(days) {
  times <- unique(days)
  gaps <- abs(outer(times, times, "-")) / 30
  list(size = 1, make = function(x) exp(-x^2 * gaps), Z = indicators(match(days, times)))
}

# Which of a subject's visits are seen.
visit_patterns <- list(
  complete = function(visit, id) visit > 0,
  scattered = function(visit, id) stats::runif(length(visit)) > 0.2,
  dropout = function(visit, id) visit <= 2 + stats::rgeom(max(id), 0.25)[id],
  staggered = function(visit, id) visit %% 2 == id %% 2 | id %% 5 == 0
)

random_visits <- function(subjects, visits, pattern) {
  data <- expand.grid(visit = seq_len(visits), id = seq_len(subjects))
  data$arm <- factor(c("a", "b"))[(data$id - 1) %/% 2 %% 2 + 1]
  data$day <- 30 * data$visit + round(stats::runif(nrow(data), -12, 12))
  data$x <- stats::rnorm(nrow(data))
  data$w <- stats::runif(nrow(data), 0.5, 2)
  data[visit_patterns[[pattern]](data$visit, data$id), ]
}

# One of the models that matnorm_lm() takes, chosen at random.
random_model <- function() {
  pick <- function(...) sample(c(...), 1)
  serial <- c("ar1", "own", "identity", "diagonal", "heterogeneous", "ar1", "own")
  others <- c("unstructured", "compound", "toeplitz", "antedependence", "factor", "cells")
  extra <- pick("none", "none", "none", "nugget", "intercept", "slope", "both", "product")
  model <- list(
    responses = pick(1, 1, 2), visits = pick(4, 5), subjects = pick(12, 20, 30), extra = extra,
    pattern = pick(names(visit_patterns)), method = pick("REML", "REML", "ML"),
    residual = if (extra == "none") pick(serial, others, others) else pick(serial),
    is_grouped = stats::runif(1) < 0.25, is_weighted = stats::runif(1) < 0.25
  )
  if (extra %in% c("nugget", "both") && model$residual %in% c("identity", "diagonal")) {
    model$residual <- "ar1"
  }
  if (model$residual == "cells" || model$is_grouped) model$subjects <- 30 + 10 * model$responses
  model
}

# Each term has the `links` among the values, and the `factors` of their covariance.
dense_terms <- function(model, cells) {
  same <- outer(cells$id, cells$id, "==")
  weights <- if (model$is_weighted) tcrossprod(1 / sqrt(cells$w)) else 1
  responses <- indicators(cells$response)
  visits <- indicators(cells$visit)
  residual <- switch(model$residual,
    cells = list(loaded_factor("unstructured", indicators(cells$cell))),
    own = list(loaded_factor("unstructured", responses), own_times_factor(cells$day)),
    list(loaded_factor("unstructured", responses), loaded_factor(model$residual, visits))
  )
  term <- function(links, ...) list(list(links = links, factors = list(...)))
  groups <- if (model$is_grouped) lapply(levels(cells$arm), `==`, cells$arm) else list(cells$id > 0)
  c(
    lapply(groups, function(own) list(links = same * weights * own, factors = residual)),
    if (model$extra %in% c("nugget", "both")) {
      term(diag(nrow(cells)) * weights, loaded_factor("diagonal", responses))
    },
    switch(model$extra,
      intercept = ,
      both = term(same, loaded_factor("unstructured", responses)),
      slope = term(
        same, loaded_factor("unstructured", cbind(responses, responses * (cells$visit - 2)))
      ),
      product = term(
        same, loaded_factor("unstructured", responses), loaded_factor("compound", visits)
      )
    )
  )
}

dense_size <- function(terms) {
  sum(unlist(lapply(terms, function(term) lapply(term$factors, `[[`, "size"))))
}

# The terms with each factor's parameters `at` and its `value` among the records, and their `sum`.
dense_covariance <- function(terms, theta) {
  last <- 0
  terms <- lapply(terms, function(term) {
    term$factors <- lapply(term$factors, function(factor) {
      factor$at <- last + seq_len(factor$size)
      last <<- last + factor$size
      replace(
        factor, "value", list(factor$Z %*% tcrossprod(factor$make(theta[factor$at]), factor$Z))
      )
    })
    term
  })
  each <- lapply(terms, function(term) Reduce(`*`, lapply(term$factors, `[[`, "value"), term$links))
  list(terms = terms, sum = Reduce(`+`, each))
}

# The `loglik` at a covariance, the `coefficients` with their `vcov`, and `g` = P - P y y' P.
dense_likelihood <- function(covariance, X, y, method) {
  root <- chol(covariance)
  precision <- chol2inv(root)
  solved <- precision %*% X
  vcov <- solve(crossprod(X, solved))
  coefficients <- drop(vcov %*% crossprod(solved, y))
  alpha <- precision %*% (y - X %*% coefficients)
  restriction <- -c(determinant(vcov)$modulus) - ncol(X) * log(2 * pi)
  deviance <- 2 * sum(log(diag(root))) + sum(alpha * y) + length(y) * log(2 * pi)
  is_restricted <- method == "REML"
  list(
    loglik = -(deviance + is_restricted * restriction) / 2, coefficients = coefficients,
    vcov = vcov,
    g = precision - tcrossprod(alpha) - is_restricted * solved %*% tcrossprod(vcov, solved)
  )
}

# Of the log-likelihood: -tr(G dV) / 2, with each small factor differenced.
dense_gradient <- function(terms, theta, g) {
  unlist(lapply(terms, function(term) {
    values <- lapply(term$factors, `[[`, "value")
    Map(function(factor, k) {
      against <- crossprod(factor$Z, Reduce(`*`, values[-k], g * term$links) %*% factor$Z)
      own <- theta[factor$at]
      vapply(seq_along(own), function(a) {
        step <- replace(0 * own, a, 1e-6)
        -sum(against * (factor$make(own + step) - factor$make(own - step))) / 4e-6
      }, 0)
    }, term$factors, seq_along(values))
  }))
}

# The `loglik` and the `condition` of the covariance where a general optimiser ends, from `start`.
dense_maximum <- function(case, start) {
  last <- list()
  at <- function(theta) {
    if (!identical(theta, last$theta)) {
      covariance <- dense_covariance(case$terms, theta)
      found <- tryCatch(
        dense_likelihood(covariance$sum, case$X, case$y, case$model$method),
        error = function(error) list(loglik = -Inf, g = 0)
      )
      last <<- c(found, covariance, list(theta = theta))
    }
    last
  }
  end <- stats::nlminb(
    start, function(theta) -at(theta)$loglik,
    function(theta) -dense_gradient(at(theta)$terms, theta, at(theta)$g),
    control = list(iter.max = 300, eval.max = 500)
  )
  c(loglik = -end$objective, condition = kappa(at(end$par)$sum))
}

# A `model`, its `data` and the `call` that fits it. The values `y` are drawn at `truth`, or else
# with a covariance that is outside the model.
random_case <- function(model = random_model()) {
  data <- random_visits(model$subjects, model$visits, model$pattern)
  cells <- merge(data, data.frame(response = seq_len(model$responses)), sort = FALSE)
  cells$cell <- cells$response + model$responses * (cells$visit - 1)
  terms <- dense_terms(model, cells)
  truth <- stats::runif(dense_size(terms), 0.4, 1.2)
  covariance <- dense_covariance(terms, truth)$sum
  if (stats::runif(1) < 0.4) {
    loadings <- matrix(stats::rnorm(2 * max(cells$cell)), ncol = 2)[cells$cell, ]
    covariance <- outer(cells$id, cells$id, "==") * tcrossprod(loadings) + diag(nrow(cells))
  }
  y <- drop(crossprod(chol(covariance), stats::rnorm(nrow(cells)))) + cells$x
  data[paste0("y", seq_len(model$responses))] <- matrix(y, nrow(data))
  X <- kronecker(diag(model$responses), stats::model.matrix(~ arm + visit + x, data))
  list(
    model = model, data = data, terms = terms, truth = truth, X = X, y = y, call = call_for(model)
  )
}

call_for <- function(model) {
  formula <- if (model$responses == 1) y1 ~ arm + visit + x else cbind(y1, y2) ~ arm + visit + x
  structure <- switch(model$residual,
    cells = "unstructured",
    own = cov_ar1("day"),
    free_structure(model$residual, model$visits)$given
  )
  product <- c(if (model$responses > 1) "unstructured", "compound")
  random <- switch(model$extra,
    intercept = ,
    both = random_effect(~ 1 | id),
    slope = random_effect(~ I(visit - 2) | id),
    product = random_effect(~ 0 + factor(visit) | id, as.list(product))
  )
  call(
    "matnorm_lm", formula, quote(data),
    id = "id", col = "visit", col_structure = structure, method = model$method, random = random,
    group = if (model$is_grouped) "arm", nugget = model$extra %in% c("nugget", "both"),
    separable = model$residual != "cells", weights = if (model$is_weighted) quote(w)
  )
}

# The fit, or the error. Messages and warnings are dropped.
fit_case <- function(case) {
  tryCatch(suppressMessages(suppressWarnings(eval(case$call, case))), matstein_error = identity)
}

# The highest end of several starts. One at a singular covariance is no maximum.
best_dense <- function(case, starts) {
  random <- replicate(starts - 1, stats::rnorm(length(case$truth)), simplify = FALSE)
  ends <- vapply(c(list(case$truth), random), dense_maximum, c(0, 0), case = case)
  max(ends[1, ends[2, ] < 1e7], -Inf)
}
