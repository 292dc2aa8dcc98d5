# The table in vignette("matstein"), for run.R.

Psi <- 2 * 0.4^abs(outer(1:3, 1:3, "-"))
Sigma <- 0.6^abs(outer(1:4, 1:4, "-"))
M <- matrix(1:12 / 4, 3)

factors <- function(fit) fit[c("M_hat", "Psi_hat", "Sigma_hat")]

# Three groups that lie apart, in an order that a mixture's components can be put in.
grouping <- gl(3, 60)
grouped_sample <- function(gap) {
  rmatnorm(180, 0, Psi, Sigma) + rep(gap * as.integer(grouping), each = 12)
}

peers$MixMatrix <- list(needs = "MixMatrix", translations = function() {
  x <- rmatt(200, 6, M, Psi, Sigma)
  classes <- grouped_sample(0.7)
  apart <- grouped_sample(4)
  prior <- c(0.2, 0.3, 0.5)
  inside <- rmatinvt(3, 5, M, Psi, Sigma)
  theirs <- function(...) with(MixMatrix::MLmatrixnorm(x, ...), list(mean, var * U, V))
  ours <- function(...) factors(flipflop(x, normalize = "first", ...))
  their_mean <- function(rows, cols) theirs(row.mean = rows, col.mean = cols)[[1]]
  plain_mean <- function(mean) {
    ours(mean = mean, row_structure = "identity", col_structure = "identity")$M_hat
  }
  posterior <- function(fit) predict(fit, classes)$posterior
  spread <- function(draws) apply(draws, 1:2, stats::sd)
  list(
    translation("`MLmatrixnorm(x)`", theirs(), ours(), 1e-3),
    translation("`var * U`", theirs(), ours(), 1e-3),
    translation(
      "row.mean", Map(their_mean, c(TRUE, FALSE, TRUE), c(FALSE, TRUE, TRUE)),
      lapply(c("row", "column", "constant"), plain_mean)
    ),
    translation("row.mean", their_mean(TRUE, FALSE), ours(mean = "row")$M_hat, differs = TRUE),
    translation("col.variance", theirs(col.variance = "AR(1)"), ours(col_structure = "ar1"), 1e-3),
    translation("col.variance", theirs(col.variance = "CS"), ours(col_structure = "compound")),
    translation("col.variance", theirs(col.variance = "I"), ours(col_structure = "identity"), 1e-3),
    translation(
      "MLmatrixt", MixMatrix::MLmatrixt(x, fixed = FALSE)[c("nu", "mean")],
      fit_matt(x)[c("df_hat", "M_hat")], 0.01
    ),
    translation(
      "dmatrixnorm", MixMatrix::dmatrixnorm(x, M, U = Psi, V = Sigma), dmatnorm(x, M, Psi, Sigma)
    ),
    translation(
      "dmatrixt", MixMatrix::dmatrixt(x, 5, M, U = 5 * Psi, V = Sigma), dmatt(x, 5, M, Psi, Sigma)
    ),
    translation(
      "rmatrixinvt", spread(MixMatrix::rmatrixinvt(20000, 5, M, U = Psi, V = Sigma)),
      spread(rmatinvt(20000, 5, M, Psi, Sigma)), 0.03
    ),
    translation(
      "dmatrixinvt", MixMatrix::dmatrixinvt(inside, 5, M, U = Psi, V = Sigma),
      dmatinvt(inside, 5, M, Psi, Sigma), differs = TRUE
    ),
    translation(
      "matrixlda", posterior(MixMatrix::matrixlda(classes, grouping, prior)),
      posterior(matnorm_da(classes, grouping, "common", prior)), 0.01
    ),
    translation(
      "matrixqda(x", posterior(MixMatrix::matrixqda(classes, grouping, prior)),
      posterior(matnorm_da(classes, grouping, "separate", prior)), 0.01
    ),
    translation(
      "nu = 10", posterior(MixMatrix::matrixqda(classes, grouping, prior, method = "t", nu = 10)),
      posterior(matnorm_da(classes, grouping, "separate", prior, df = 10)), 0.01
    ),
    translation(
      "matrixmixture", sort(MixMatrix::matrixmixture(apart, K = 3)$centers),
      sort(matnorm_mixture(apart, 3)$M_hat), 0.01
    )
  )
})

peers$MatTransMix <- list(needs = "MatTransMix", translations = function() {
  x <- grouped_sample(5)
  theirs <- function(model = "G-VVV-VV", ...) {
    starts <- MatTransMix::MatTrans.init(x, 3, n.start = 10)
    MatTransMix::MatTrans.EM(x, starts, model = model, ...)
  }
  best <- theirs()$best.result[[1]]
  fit <- matnorm_mixture(x, 3, starts = 10)
  # Their component for each of ours.
  same <- best$id[match(1:3, as.integer(fit$class))]
  product <- function(rows, cols) lapply(1:3, function(k) kronecker(cols[, , k], rows[, , k]))
  list(
    translation("G-VVV-VV", theirs()$best.loglik, logLik(fit)),
    translation(
      "G-EEE-EE", theirs("G-EEE-EE")$best.loglik,
      logLik(matnorm_mixture(x, 3, covariance = "common"))
    ),
    translation(
      "`tau`", list(best$tau[same], best$gamma[, same], match(best$id, same)),
      list(fit$proportions, fit$posterior, as.integer(fit$class)), 0.01
    ),
    translation(
      "`Mu`", list(best$Mu[, , same], product(best$Sigma, best$Psi)[same]),
      list(fit$M_hat, product(fit$Psi_hat, fit$Sigma_hat)), 0.01
    ),
    # Normal data need neither a transformation nor heavy tails.
    translation(
      "Manly", theirs(trans = "Power", la = matrix(0.5, 3, 3), nu = matrix(0.5, 3, 4))$best.loglik,
      logLik(matnorm_mixture(x, 3, df = NULL)), 0.01
    )
  )
})

peers$robustmatrix <- list(needs = "robustmatrix", translations = function() {
  x <- rmatnorm(40, M, Psi, Sigma)
  fit <- flipflop(x, normalize = "first")
  theirs <- robustmatrix::mmle(x)[c("mu", "cov_row", "cov_col")]
  with_ours <- function(fun) fun(x, fit$M_hat, fit$Psi_hat, fit$Sigma_hat)
  spread <- function(draws) stats::cov(t(matrix(draws, 12)))
  # The best subset is beyond doubt, and the reweighting differs only a little.
  dirty <- x + rep(c(rep(0, 22), 10 * 1:18), each = 12) * stats::rnorm(length(x))
  their_mcd <- robustmatrix::mmcd(dirty, 500, 0.5)
  our_mcd <- matnorm_mcd(dirty, size = NULL, starts = 500, normalize = "first")
  list(
    translation("`mmle(x)`", theirs, factors(fit), 1e-3),
    translation("its `mu`", theirs, factors(fit), 1e-3),
    translation("`mmd(", with_ours(robustmatrix::mmd), matnorm_outliers(fit, x)$distance),
    translation("Shapley", with_ours(robustmatrix::matrixShapley), cell_contributions(fit, x)),
    translation(
      "the names clash", spread(robustmatrix::rmatnorm(50000, M, Psi, Sigma)),
      spread(rmatnorm(50000, M, Psi, Sigma)), 0.1
    ),
    translation("alpha = 0.5", length(their_mcd$h_subset), length(our_mcd$subset)),
    translation(
      "adapt_alpha", length(robustmatrix::mmcd(x, 20, 0.75, adapt_alpha = FALSE)$h_subset),
      length(matnorm_mcd(x, size = 0.75, starts = 20, calibrate = FALSE)$subset)
    ),
    translation("h_subset", sort(their_mcd$h_subset), our_mcd$subset),
    translation("h_subset", their_mcd$det, our_mcd$objective, 1e-3),
    translation("h_subset", log(their_mcd$md), log(matnorm_outliers(our_mcd)$distance), 0.1)
  )
})

peers$sEparaTe <- list(needs = "sEparaTe", translations = function() {
  x <- rmatnorm(30, 0, Psi, Sigma[1:3, 1:3])
  cells <- data.frame(arrayInd(seq_along(x), dim(x)), value = as.vector(x))
  theirs <- function(fun, ...) fun(cells$value, cells$X1, cells$X2, cells$X3, cells, ...)
  estimate <- theirs(sEparaTe::mle2d_svc)
  fit <- flipflop(aperm(x, c(2, 1, 3)))
  list(
    translation("mle2d_svc", estimate$Shat, kronecker(fit$Sigma_hat, fit$Psi_hat)),
    translation(
      "Standardized", estimate[c("Standardized.U1hat", "Standardized.U2hat")],
      with(fit, list(Psi_hat / Psi_hat[1, 1], Sigma_hat * Psi_hat[1, 1]))
    ),
    translation(
      "lrt2d_svc", theirs(sEparaTe::lrt2d_svc, n.simul = 20)$Lambda,
      separability_test(x, 19)$statistic * (30 - 1) / (30 * log(10))
    )
  )
})

peers$tensr <- list(needs = "tensr", translations = function() {
  y <- array(rmatnorm(40, 0, Sigma, kronecker(Psi, solve(Psi))), c(4, 3, 3, 40))
  y <- y - as.vector(rowMeans(y, dims = 3))
  theirs <- tensr::holq(y, mode_rep = 4, print_diff = FALSE)
  fit <- flipflop(matrix_sample(y, along = 4), col_structure = cov_kronecker(c(3, 3)))
  unscaled <- function(factors) lapply(factors, function(factor) factor / factor[1, 1])
  list(
    translation(
      "holq", theirs$sig^2 / length(y) * Reduce(kronecker, lapply(theirs$A[3:1], tcrossprod)),
      kronecker(fit$Sigma_hat, fit$Psi_hat)
    ),
    translation(
      "tcrossprod", unscaled(lapply(theirs$A[1:3], tcrossprod)),
      unscaled(c(list(fit$Psi_hat), fit$col_factors))
    )
  )
})
