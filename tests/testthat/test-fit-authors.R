second <- diag(c(0, 1))
authors_masks <- list(
  row_mask = list(P = second, Q = diag(2)), column_mask = list(P = diag(2), Q = second)
)

authors_fit <- function(n, P, Q) {
  Y <- simulate_masked_array(n, authors_psi, authors_sigma, P, Q)
  targets <- make_targets(authors_psi, authors_sigma, P, Q)
  fit <- masked_flipflop(Y, P, Q, targets = targets)
  c(fit, list(errors = calc_errors(fit$Psi_hat, fit$Sigma_hat, targets, P, Q)))
}

pseudo_inverse <- function(x) {
  parts <- svd(x)
  is_kept <- parts$d > 1e-10 * parts$d[1]
  parts$v[, is_kept, drop = FALSE] %*% (t(parts$u[, is_kept, drop = FALSE]) / parts$d[is_kept])
}

# The masked updates of the paper, a list for the start and for each iteration.
paper_iterates <- function(Y, P, Q, Psi, Sigma, count) {
  average <- function(f) Reduce(`+`, apply(Y, 3, f, simplify = FALSE)) / dim(Y)[3]
  change <- function(new, old) norm(new - old, "F") / max(1, norm(old, "F"))
  step <- function(old, ...) {
    Sigma <- average(function(Y) t(Y) %*% pseudo_inverse(old$Psi) %*% Y) / sum(diag(P))
    Psi <- average(function(Y) Y %*% pseudo_inverse(Sigma) %*% t(Y)) / sum(diag(Q))
    scale <- sum(diag(Sigma)) / sum(diag(Q))
    new <- list(Psi = Psi * scale, Sigma = Sigma / scale)
    c(new, delta = max(change(new$Psi, old$Psi), change(new$Sigma, old$Sigma)))
  }
  start <- list(Psi = P %*% Psi %*% P, Sigma = Q %*% Sigma %*% Q, delta = NA_real_)
  Reduce(step, seq_len(count), start, accumulate = TRUE)
}

# The figures in this file are the output of the authors' weighed_flip_flop.R under R 4.2.2
# (GitHub: FredericOuimetMcGill/SteinMatrixNormal, commit 6578ec9).
test_that("the authors' demonstration is reproduced", {
  set.seed(20260613)
  fits <- lapply(authors_masks, function(mask) authors_fit(50000, mask$P, mask$Q))
  expect_close <- function(ours, theirs) expect_equal(unname(ours), theirs, tolerance = 1e-10)
  rows <- fits$row_mask
  expect_close(rows$Sigma_hat[1, ], c(1.224139861182, -0.385150159501))
  expect_close(rows$Psi_hat, diag(c(0, 3.60606865284)))
  expect_close(rows$history$delta[2], 2.60606865284)
  expect_close(rows$errors, c(0.00383474893444, 0.00168573689956, 0.00383478254822))
  cols <- fits$column_mask
  expect_close(cols$Psi_hat[-2], c(2.133735487103, 0.859791328837, 2.782101174086))
  expect_close(cols$Sigma_hat, second)
  expect_close(cols$history$delta[2], 1.72332861168)
  expect_close(cols$errors, c(0, 0.0128102708889, 0.0128102708889))
  for (fit in fits) {
    expect_identical(fit[c("iterations", "converged")], list(iterations = 2L, converged = TRUE))
  }
})

test_that("figures of the authors' study are reproduced", {
  set.seed(20260613)
  seeds <- array(sample.int(.Machine$integer.max, 3200), c(2, 8, 200))
  errors <- function(seeds, n, mask) {
    vapply(seeds, function(seed) {
      set.seed(seed)
      authors_fit(n, mask$P, mask$Q)$errors
    }, numeric(3))
  }
  figures <- function(values) c(mean(values), quantile(values, c(0.5, 0.1, 0.9), names = FALSE))
  expect_equal(
    figures(errors(seeds[1, 1, ], 25, authors_masks$row_mask)["sigma_relerr", ]),
    c(0.177636447897298, 0.169882701964644, 0.0602889966137277, 0.310998767126073),
    tolerance = 1e-10
  )
  expect_equal(
    figures(errors(seeds[2, 6, ], 1000, authors_masks$column_mask)["kron_relerr", ]),
    c(0.0493065410953387, 0.0455775068330737, 0.0243871045480229, 0.0827765761336536),
    tolerance = 1e-10
  )
})

test_that("every iterate, delta and error is that of the paper's updates", {
  set.seed(1)
  masks <- list(
    list(diag(3), diag(4)), list(diag(c(1, 0, 1)), diag(c(1, 1, 0, 1))),
    list(diag(3) - 1 / 3, diag(4) - 1 / 4)
  )
  for (mask in masks) {
    for (n in c(6, 300)) {
      P <- mask[[1]]
      Q <- mask[[2]]
      truth <- list(Psi = random_covariance(3) / n, Sigma = random_covariance(4))
      start <- list(Psi = random_covariance(3), Sigma = random_covariance(4))
      Y <- simulate_masked_array(n, truth$Psi, truth$Sigma, P, Q)
      targets <- make_targets(truth$Psi, truth$Sigma, P, Q)
      fit <- masked_flipflop(Y, P, Q, start$Psi, start$Sigma, tol = 1e-7, targets = targets)
      path <- paper_iterates(Y, P, Q, start$Psi, start$Sigma, fit$iterations)
      deltas <- vapply(path, `[[`, 0, "delta")
      errors <- vapply(path, function(at) calc_errors(at$Psi, at$Sigma, targets, P, Q), numeric(3))
      expect_equal(fit$history, data.frame(iter = 0:fit$iterations, delta = deltas, t(errors)))
      expect_identical(which(deltas[-1] < 1e-7), fit$iterations)
      expect_equal(fit$Psi_hat, path[[length(path)]]$Psi)
      expect_equal(fit$Sigma_hat, path[[length(path)]]$Sigma)
    }
  }
})

test_that("the arguments and fields are the authors'", {
  expect_identical(vapply(formals(masked_flipflop), deparse, ""), c(
    Y_array = "", P = "", Q = "", Psi_init = "diag(nu)", Sigma_init = "diag(d)",
    maxit = "1000", tol = "1e-12", targets = "NULL", store_history = "TRUE"
  ))
  set.seed(2)
  Y <- simulate_masked_array(20, authors_psi, authors_sigma, second, diag(2))
  targets <- make_targets(authors_psi, authors_sigma, second, diag(2))
  fit <- masked_flipflop(Y, second, diag(2))
  expect_named(fit, c("Psi_hat", "Sigma_hat", "iterations", "converged", "history"))
  expect_null(fit$history)
  expect_identical(fit$Psi_hat[-4], c(0, 0, 0))
  unstored <- masked_flipflop(Y, second, diag(2), targets = targets, store_history = FALSE)
  expect_identical(unstored, fit)
  expect_named(
    masked_flipflop(Y, second, diag(2), targets = targets)$history,
    c("iter", "delta", "sigma_relerr", "psi_relerr", "kron_relerr")
  )
})

test_that("running out of iterations is reported", {
  set.seed(3)
  Y <- rmatnorm(10, Psi = wide_psi, Sigma = wide_sigma)
  expect_warning(fit <- masked_flipflop(Y, diag(2), diag(3), maxit = 2), class = "matstein_warning")
  expect_identical(fit[c("iterations", "converged")], list(iterations = 2L, converged = FALSE))
})

test_that("simulation takes its draws an observation at a time, column by column", {
  P <- diag(2) - 1 / 2
  Q <- diag(c(1, 0, 1))
  set.seed(4)
  Y <- simulate_masked_array(11, wide_psi, wide_sigma, P, Q)
  after <- runif(1)
  set.seed(4)
  draw <- function() P %*% t(chol(wide_psi)) %*% matrix(rnorm(6), 2) %*% chol(wide_sigma) %*% Q
  expect_equal(Y, replicate(11, draw()))
  expect_identical(runif(1), after)
  expect_identical(dim(simulate_masked_array(1, 2, 3, diag(1), diag(1))), c(1L, 1L, 1L))
})

test_that("targets and errors follow their definitions", {
  P <- diag(2) - 1 / 2
  Q <- diag(c(1, 0, 1))
  Sigma <- wide_sigma * outer(1:3, 1:3)
  targets <- make_targets(wide_psi, Sigma, P, Q)
  expected <- list(alpha = 5, Sigma_obs = Q %*% Sigma %*% Q / 5, Psi_obs = 5 * P %*% wide_psi %*% P)
  expected$Kron_obs <- kronecker(expected$Sigma_obs, expected$Psi_obs)
  expect_equal(targets, expected)
  expect_equal(
    calc_errors(10 * wide_psi, 0.3 * Sigma, targets, P, Q),
    c(sigma_relerr = 0.5, psi_relerr = 1, kron_relerr = 2)
  )
})

test_that("errors are free of units", {
  for (unit in c(1e-200, 1e200)) {
    targets <- make_targets(unit * wide_psi, wide_sigma, diag(2), diag(3))
    errors <- calc_errors(2 * unit * wide_psi, wide_sigma, targets, diag(2), diag(3))
    expect_equal(unname(errors), c(0, 1, 1))
  }
})

test_that("flipflop() agrees, and what is outside the masks is ignored", {
  set.seed(5)
  x <- rmatnorm(30, Psi = wide_psi, Sigma = wide_sigma)
  Q <- diag(c(1, 0, 1))
  targets <- make_targets(wide_psi, wide_sigma, diag(2), Q)
  errors <- function(fit) calc_errors(fit$Psi_hat, fit$Sigma_hat, targets, diag(2), Q)
  fit <- masked_flipflop(x, diag(2), Q)
  expect_equal(errors(flipflop(x, "zero", col_mask = Q)), errors(fit), tolerance = 1e-6)
  x[, 2, ] <- NA
  expect_identical(masked_flipflop(x, diag(2), Q), fit)
  expect_identical(masked_flipflop(lapply(1:30, observation, x = x), diag(2), Q), fit)
})

test_that("a fit refuses bad input", {
  set.seed(6)
  Y <- rmatnorm(10, Psi = wide_psi, Sigma = wide_sigma)
  fit <- function(x = Y, P = diag(2), ...) masked_flipflop(x, P, diag(3), ...)
  expect_refusal(masked_flipflop(), "`Y_array` is needed")
  expect_refusal(masked_flipflop(Y, diag(2)), "`Q` is needed")
  expect_refusal(fit(P = diag(3)), "`P` must be a 2 x 2")
  expect_refusal(fit(P = diag(c(1, 0.5))), "`P` must be an orthogonal projector")
  expect_refusal(fit(P = matrix(0, 2, 2)), "`P` keeps no row")
  expect_refusal(fit(replace(Y, 3, NA)), "`Y_array` holds NA.*flipflop")
  expect_refusal(fit(replace(Y, 3, NA), diag(2) - 1 / 2), "`Y_array` holds NA.*flipflop")
  expect_refusal(fit(replace(Y, 3, Inf)), "`Y_array` holds Inf at row 1, column 2")
  expect_refusal(fit(Y[, , 1]), "Too few observations")
  expect_refusal(fit(Y * c(0, 1)), "[Rr]ow 1")
  expect_refusal(fit(Psi_init = diag(c(1, -1))), "`Psi_init` must be positive definite")
  expect_refusal(fit(Sigma_init = diag(2)), "`Sigma_init` must be a 3 x 3")
  expect_refusal(fit(maxit = 0), "`maxit`")
  expect_refusal(fit(tol = -1), "`tol`")
  expect_refusal(fit(store_history = NA), "`store_history`")
  expect_refusal(fit(targets = list(alpha = 1)), "`targets` must come from")
})

test_that("the helpers refuse bad input", {
  expect_refusal(simulate_masked_array(0, wide_psi, wide_sigma, diag(2), diag(3)), "`n`")
  expect_refusal(simulate_masked_array(5, -wide_psi, wide_sigma, diag(2), diag(3)), "`Psi`")
  expect_refusal(simulate_masked_array(5, wide_psi, wide_sigma, diag(2), diag(2)), "`Q`")
  expect_refusal(simulate_masked_array(5, wide_psi, wide_sigma), "`P` is needed")
  expect_refusal(make_targets(wide_psi, -wide_sigma, diag(2), diag(3)), "`Sigma_true`")
  expect_refusal(make_targets(2 - diag(2), wide_sigma, diag(2), diag(3)), "`Psi_true`")
  expect_refusal(make_targets(diag(c(1, 0)), wide_sigma, second, diag(3)), "`Psi_true`")
  expect_refusal(make_targets("a", wide_sigma, diag(2), diag(3)), "`Psi_true`")
  targets <- make_targets(wide_psi, wide_sigma, diag(2), diag(3))
  expect_refusal(calc_errors(NULL, wide_sigma, targets, diag(2), diag(3)), "`Psi_hat`")
  expect_refusal(calc_errors(wide_psi * NA, wide_sigma, targets, diag(2), diag(3)), "`Psi_hat`")
  expect_refusal(calc_errors(wide_sigma, wide_psi, targets, diag(3), diag(2)), "for 3 x 2")
})
