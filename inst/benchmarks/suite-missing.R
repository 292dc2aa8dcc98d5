# The fits that need EM: missing cells, and the matrix T.

suite_missing <- function() rbind(measure_pbc(), measure_holes(), measure_matrix_t())

measure_pbc <- function() {
  x <- pbc_sample()
  times <- race(flipflop = flipflop(x), `plain EM` = plain_em(x))
  estimates <- list(ours(times$answers$flipflop), times$answers$`plain EM`)
  report(
    "PBC",
    timings(times, vapply(estimates, factor_error, 0, plain_em(x, tol = 1e-13))),
    speed_up(times, "flipflop", "plain EM", at_least = 20)
  )
}

# Plain EM would take minutes here, so the errors are against the package's own tighter fits.
measure_holes <- function(shape = "30 x 30 x 2000") {
  x <- sample_named(shape)
  holed <- replace(x, sample(length(x), 0.05 * length(x)), NA)
  times <- race(`5% missing` = flipflop(holed), complete = flipflop(x))
  error <- function(fit, data) {
    factor_error(ours(fit), ours(flipflop(data, control = flipflop_control(tol = 1e-12))))
  }
  report(
    shape,
    timings(times, mapply(error, times$answers, list(holed, x))),
    relative_cost(times, "5% missing", "complete", at_most = 40)
  )
}

# Both estimate df, which MixMatrix does only when asked.
measure_matrix_t <- function() {
  x <- landsat_sample()
  times <- race(fit_matt = fit_matt(x), MLmatrixt = MixMatrix::MLmatrixt(x, fixed = FALSE))
  fit <- times$answers$fit_matt
  peer <- from_mixmatrix(times$answers$MLmatrixt)
  peer_df <- times$answers$MLmatrixt$nu
  peer$Psi <- peer$Psi / peer_df
  report(
    "Landsat, matrix T",
    likelihood_rows(times, plain_loglik(x, ours(fit), fit$df_hat), plain_loglik(x, peer, peer_df)),
    speed_up(times, "fit_matt", "MLmatrixt", at_least = 10)
  )
}
