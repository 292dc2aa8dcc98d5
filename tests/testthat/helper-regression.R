# Regressions by their definitions, with one covariance matrix for all observed cells.

# A line for each cell, with a group `g`, an `age`, and a `dose` that changes from cell to cell.
random_trial <- function(nu, d, n, share = 0) {
  cells <- expand.grid(row = factor(seq_len(nu)), col = factor(seq_len(d)), id = seq_len(n))
  cells$g <- factor(rep_len(c("a", "b"), n))[cells$id]
  cells$age <- stats::rnorm(n)[cells$id]
  cells$dose <- stats::rnorm(nrow(cells))
  errors <- rmatnorm(n, 0, random_covariance(nu), 0.5 * ar1(d, 0.6) + 0.2 * random_covariance(d))
  cells$y <- with_missing(as.vector(errors) + cells$age + (cells$g == "b"), share)
  cells
}

fit_trial <- function(formula, cells, ...) {
  matnorm_lm(formula, cells, id = "id", row = "row", col = "col", ...)
}

# The same as an array, and a line for each subject.
trial_array <- function(cells) matrix_sample(cells, "id", "row", "col", "y")

trial_subjects <- function(cells) cells[!duplicated(cells$id), c("id", "g", "age")]

orthodont <- function() {
  testthat::skip_if_not_installed("nlme")
  as.data.frame(nlme::Orthodont)
}

fit_growth <- function(formula = distance ~ Sex * age, data = orthodont(), ...) {
  matnorm_lm(formula, data, id = "Subject", col = "age", ...)
}

pbc_long <- function() {
  x <- pbc()[c("bili", "albumin", "chol"), 1:4, ]
  cells <- stats::setNames(as.data.frame.table(x), c("lab", "visit", "id", "y"))
  cells$trt <- survival::pbcseq$trt[match(cells$id, survival::pbcseq$id)]
  cells
}

# The factor of a structure from its parameters, and the parameters at a fitted factor.
dense_structures <- list(
  unstructured = list(
    make = function(theta, order) {
      factor <- matrix(0, order, order)
      factor[lower.tri(factor, diag = TRUE)] <- theta
      factor + t(factor) - diag(diag(factor), order)
    },
    read = function(factor) factor[lower.tri(factor, diag = TRUE)]
  ),
  ar1 = list(
    make = function(theta, order) theta[1] * ar1(order, theta[2]),
    read = function(factor) c(factor[1], factor[2] / factor[1])
  ),
  toeplitz = list(make = function(theta, order) stats::toeplitz(theta), read = function(f) f[, 1]),
  diagonal = list(make = diag, read = diag)
)

# The first variance of Sigma is held at 1.
dense_regression <- function(formula, cells, fit, structures = c("unstructured", "unstructured")) {
  cells <- cells[!is.na(cells$y), ]
  sides <- dense_structures[structures]
  row_theta <- sides[[1]]$read(unname(fit$Psi_hat) * fit$Sigma_hat[1])
  own <- seq_along(row_theta)
  covariance <- function(theta) {
    Psi <- sides[[1]]$make(theta[own], nlevels(cells$row))
    Sigma <- sides[[2]]$make(c(1, theta[-own]), nlevels(cells$col))
    Psi[cells$row, cells$row] * Sigma[cells$col, cells$col] * outer(cells$id, cells$id, "==")
  }
  X <- stats::model.matrix(formula, cells)
  at <- function(theta) {
    root <- chol(covariance(theta))
    whitened <- stats::lm.fit(
      backsolve(root, X, transpose = TRUE), backsolve(root, cells$y, transpose = TRUE)
    )
    gram_root <- qr.R(whitened$qr)
    restriction <- 2 * sum(log(abs(diag(gram_root)))) - ncol(X) * log(2 * pi)
    deviance <- 2 * sum(log(diag(root))) + sum(whitened$residuals^2) + nrow(X) * log(2 * pi)
    list(
      beta = unname(whitened$coefficients), vcov = chol2inv(gram_root),
      loglik = -(deviance + (fit$method == "REML") * restriction) / 2
    )
  }
  theta <- c(row_theta, sides[[2]]$read(unname(fit$Sigma_hat) / fit$Sigma_hat[1])[-1])
  c(at(theta), list(theta = theta, at = at, covariance = covariance, X = X, cells = cells))
}

# A list of the derivatives of `f` in each parameter.
slopes_of <- function(f, theta, step = 1e-4) {
  lapply(seq_along(theta), function(k) {
    move <- replace(0 * theta, k, step)
    (f(theta + move) - f(theta - move)) / (2 * step)
  })
}

dense_score <- function(dense, theta = dense$theta) {
  unlist(slopes_of(function(theta) dense$at(theta)$loglik, theta))
}

# The inverse of the observed information.
dense_spread <- function(dense) {
  solve(-simplify2array(slopes_of(function(theta) dense_score(dense, theta), dense$theta)))
}

dense_df <- function(dense, spread) {
  slopes <- simplify2array(slopes_of(function(theta) diag(dense$at(theta)$vcov), dense$theta))
  2 * diag(dense$vcov)^2 / rowSums(slopes %*% spread * slopes)
}

dense_kenward_roger <- function(dense, spread) {
  precision <- solve(dense$covariance(dense$theta))
  solved <- precision %*% dense$X
  moved <- lapply(slopes_of(dense$covariance, dense$theta), `%*%`, solved)
  middle <- precision - solved %*% dense$vcov %*% t(solved)
  total <- 0
  for (a in seq_along(moved)) {
    total <- total + t(moved[[a]]) %*% middle %*% Reduce(`+`, Map(`*`, moved, spread[a, ]))
  }
  unname(dense$vcov + 2 * dense$vcov %*% total %*% dense$vcov)
}

# The CR2 covariance, or CR0 or CR3 by `power`, and Bell and McCaffrey's df of each coefficient.
dense_sandwich <- function(dense, power = 1 / 2) {
  whitener <- matrix_power(dense$covariance(dense$theta), -1 / 2)
  X <- whitener %*% dense$X
  leave <- diag(nrow(X)) - X %*% dense$vcov %*% t(X)
  is_together <- outer(dense$cells$id, dense$cells$id, "==")
  weights <- matrix_power(leave * is_together, -power) %*% X %*% dense$vcov
  residuals <- drop(leave %*% whitener %*% dense$cells$y)
  df_of <- function(weight) {
    gram <- rowsum(t(rowsum(leave * tcrossprod(weight), dense$cells$id)), dense$cells$id)
    sum(diag(gram))^2 / sum(gram^2)
  }
  list(vcov = crossprod(rowsum(weights * residuals, dense$cells$id)), df = apply(weights, 2, df_of))
}

column_of <- function(fit, name) unname(summary(fit)$coefficients[, name])
