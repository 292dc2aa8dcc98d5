# Random designs and structures, for maximum.R and for the package's tests.

pick <- function(values, count = 1) values[sample.int(length(values), count)]

lags <- function(order) abs(outer(seq_len(order), seq_len(order), "-"))

any_covariance <- function(order, spread = 0.5) {
  root <- matrix(rnorm(order * (order + 1)), order) * exp(rnorm(order, sd = spread))
  scatter <- tcrossprod(root) / order
  scatter + diag(0.1 * diag(scatter), order)
}

# Adds what variance it takes to make `x` positive definite.
lifted <- function(x) x + diag(0.15 * mean(diag(x)) - min(eigen(x)$values, 0), nrow(x))

# Each gives a structure and a member of it.
structures <- list(
  unstructured = function(order) list("unstructured", any_covariance(order)),
  ar1 = function(order) list("ar1", (pick(c(-1, 1)) * runif(1, 0.4, 0.95))^lags(order)),
  compound = function(order) {
    list("compound", runif(1, -0.9 / (order - 1), 0.9)^(lags(order) > 0))
  },
  toeplitz = function(order) list("toeplitz", lifted(toeplitz(c(1, runif(order - 1, -1, 1))))),
  banded = function(order) list(cov_banded(1), lifted(any_covariance(order) * (lags(order) < 2))),
  blocks = function(order) {
    groups <- pick(rep_len(1:2, order), order)
    list(cov_blocks(groups), any_covariance(order) * outer(groups, groups, "=="))
  },
  diagonal = function(order) list("diagonal", diag(exp(rnorm(order))))
)

# A structure of `structures` with a variance for each row or column.
heterogeneous <- function(structure, kind, order) {
  member <- structures[[kind]](order)[[2]]
  list(structure(heterogeneous = TRUE), member * tcrossprod(exp(rnorm(order, sd = 0.5))))
}

# More of the same, for repeated measures.
serial_structures <- list(
  timed = function(order) {
    times <- pick(cumsum(0.2 + rexp(order)), order)
    list(cov_ar1(times), runif(1, 0.4, 0.95)^abs(outer(times, times, "-")))
  },
  arh1 = function(order) heterogeneous(cov_ar1, "ar1", order),
  csh = function(order) heterogeneous(cov_compound, "compound", order),
  toeph = function(order) heterogeneous(cov_toeplitz, "toeplitz", order),
  antedependence = function(order) {
    width <- pick(1:2)
    list(cov_antedependence(width), solve(lifted(any_covariance(order) * (lags(order) <= width))))
  }
)

factor_structures <- list(factor = function(order) {
  rank <- pick(seq_len(1 + (order > 4)))
  list(cov_factor(rank), tcrossprod(matrix(rnorm(order * rank), order)) + diag(0.1 + rexp(order)))
})

# A product of a mode of 2 and one of 2 to 4, each with any of the structures above.
product_structures <- list(product = function(order) {
  makers <- pick(c(structures, serial_structures), 2)
  sizes <- pick(c(2, order / 2), 2)
  modes <- unname(Map(function(make, size) make(size), makers, sizes))
  list(cov_kronecker(sizes, lapply(modes, `[[`, 1)), kronecker(modes[[2]][[2]], modes[[1]][[2]]))
})

# Each gives the patterns of observed cells, which the observations take in turn.
designs <- list(
  staggered = function(nu, d) {
    visits <- if (runif(1) < 0.5) {
      replicate(6, pick(seq_len(d), 2), FALSE)
    } else {
      list(seq(1, d, 2), seq(2, d, 2), c(1, d))
    }
    lapply(visits, function(seen) col(matrix(0, nu, d)) %in% seen)
  },
  crossover = function(nu, d) {
    replicate(12, outer(seq_len(nu), rep_len(pick(seq_len(nu), nu), d), "=="), FALSE)
  },
  dropout = function(nu, d) {
    lapply(c(d, pick(rep(seq_len(d), 3), 5)), function(last) col(matrix(0, nu, d)) <= last)
  },
  blocks = function(nu, d) {
    replicate(6, simplify = FALSE, {
      rows <- seq_len(nu) %in% pick(seq_len(nu), pick(seq_len(nu - 1)))
      cols <- seq_len(d) %in% pick(seq_len(d), pick(seq_len(d - 1)))
      outer(rows, cols, "==")
    })
  },
  scattered = function(nu, d) {
    share <- runif(1, 0.3, 0.8)
    replicate(200, runif(nu * d) < share, FALSE)
  },
  complete = function(nu, d) list(rep(TRUE, nu * d))
)

# Complete data have a wrong structure, since a right one gives them a single peak. The longer side
# has one of the `featured` structures, if there are any.
random_problem <- function(design, featured = NULL) {
  shape <- c(pick(2:4), pick(4:7))
  kinds <- c(pick(names(structures)), pick(names(structures)))
  is_wrong <- design == "complete"
  if (is_wrong) kinds[2] <- pick(c("toeplitz", "banded"))
  if (!is.null(featured)) kinds[2] <- pick(names(featured))
  if (kinds[2] == "product") shape[2] <- pick(c(4, 6, 8))
  sides <- Map(function(kind, order) c(structures, featured)[[kind]](order), kinds, shape)
  truth <- if (is_wrong) lapply(shape, any_covariance, spread = 1) else lapply(sides, `[[`, 2)
  n <- if (is_wrong) pick(c(8, 15, 60)) else pick(c(40, 100, 200))
  x <- rmatnorm(n, 0, truth[[1]], truth[[2]])
  x[!rep_len(unlist(designs[[design]](shape[1], shape[2])), length(x))] <- NA
  order <- pick(1:2, 2)
  list(
    x = aperm(x, c(order, 3)), kinds = kinds[order], structures = lapply(sides, `[[`, 1)[order],
    truth = if (!is_wrong) truth[order]
  )
}

# Of the observed cells about a zero mean, through the whole Kronecker product.
dense_loglik <- function(x, Psi, Sigma) {
  covariance <- kronecker(Sigma, Psi)
  sum(apply(x, 3, function(cells) {
    seen <- which(!is.na(cells))
    if (length(seen) == 0) {
      return(0)
    }
    root <- chol(covariance[seen, seen])
    -sum(backsolve(root, cells[seen], transpose = TRUE)^2 + log(2 * pi * diag(root)^2)) / 2
  }))
}

# Where the bare iteration ends, with none of the fit's search: from the usual start, and then from
# random factors.
rival_logliks <- function(fit, starts) {
  core <- asNamespace("matstein")
  fit <- core$as_fit(fit)
  observed <- core$observe(fit$data, fit$model, fit$control)
  control <- flipflop_control(tol = 1e-6, maxit = 300, progress = FALSE)
  redraw <- function(factor) any_covariance(nrow(factor)) * sqrt(tcrossprod(diag(factor)))
  random <- replicate(starts, simplify = FALSE, {
    modifyList(fit$working, lapply(fit$working[c("Psi", "Sigma")], redraw))
  })
  vapply(c(list(core$starting_estimate(observed, fit$model, control)), random), function(start) {
    result <- core$run_loop(observed$sources, fit$model, control, start)
    if (result$outcome == "breakdown") -Inf else fit$n * result$loglik
  }, 0)
}

# How far the log-likelihoods of the truth, the best rival and the usual start are above the fit's.
# All are NA if the fit is refused, and the last two if it warns that it has found no maximum.
excesses <- function(problem, starts) {
  is_claimed <- TRUE
  note <- function(warning) {
    if (grepl("not converge|local maximum", conditionMessage(warning))) is_claimed <<- FALSE
    invokeRestart("muffleWarning")
  }
  fit <- tryCatch(
    withCallingHandlers(matstein_warning = note, suppressMessages(flipflop(
      problem$x,
      row_structure = problem$structures[[1]], col_structure = problem$structures[[2]]
    ))),
    matstein_error = function(error) NULL
  )
  if (is.null(fit)) {
    return(c(truth = NA, rival = NA, usual = NA))
  }
  truth <- problem$truth
  truth <- if (is.null(truth)) -Inf else dense_loglik(problem$x, truth[[1]], truth[[2]])
  rivals <- if (is_claimed) rival_logliks(fit, starts) else NA
  c(truth = truth, rival = max(rivals), usual = rivals[1]) - fit$loglik
}
