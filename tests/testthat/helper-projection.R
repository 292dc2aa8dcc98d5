# One side of the paper's Proposition 5, a probe at a time: the regression for the column factor,
# given the row factor. The other side is the same on transposed data.
paper_regression <- function(x, Psi, B, W, U) {
  trace <- function(a, b) sum(diag(a %*% b))
  whitener <- matrix_power(Psi, -0.5)
  M <- lapply(W, function(probe) {
    terms <- lapply(seq_len(dim(x)[3]), function(k) {
      t(observation(x, k)) %*% whitener %*% probe %*% whitener %*% observation(x, k)
    })
    Reduce(`+`, terms) / (dim(x)[3] * sum(diag(probe)))
  })
  response <- vapply(U, function(probe) mean(vapply(M, trace, 0, probe)), 0)
  design <- matrix(vapply(B, function(template) vapply(U, trace, 0, template), response), length(U))
  regression <- stats::lm.fit(design, response)
  list(
    factor = Reduce(`+`, Map(`*`, regression$coefficients, B)), design = design,
    response = response, coefficients = unname(regression$coefficients),
    residuals = regression$residuals
  )
}

lag_templates <- function(order, lags = seq_len(order) - 1) {
  lapply(lags, function(lag) 1 * (abs(outer(seq_len(order), seq_len(order), "-")) == lag))
}

random_probes <- function(count, order) replicate(count, random_covariance(order), simplify = FALSE)
