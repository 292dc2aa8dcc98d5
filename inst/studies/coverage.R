# How often the 95% intervals of confint() and summary() cover the truth.
# ?vcov.matnorm_fit has the figures. Run it with
#   Rscript -e 'source(system.file("studies", "coverage.R", package = "matstein"))'
# It stops with an error if any interval's coverage is outside 93 to 97%.

library(matstein)

samples <- 4000
n <- 100

ar1 <- function(order, rho) rho^abs(outer(seq_len(order), seq_len(order), "-"))
M <- matrix(1:12, 3)
Psi <- matrix(c(1, 0.6, -0.2, 0.6, 4, 0.5, -0.2, 0.5, 0.5), 3)
# Both column factors have a mean diagonal of 1, as the fits do.
Sigma <- ar1(4, 0.6) * sqrt(tcrossprod(c(1.6, 1, 0.6, 0.8)))
Psi_compound <- 2 * (diag(0.7, 3) + 0.3)

upper_entries <- function(x, diagonal = TRUE) x[lower.tri(x, diagonal)]

unstructured <- list(
  draw = function() rmatnorm(n, M, Psi, Sigma),
  fit = flipflop,
  coefficients = c(M, upper_entries(Psi), upper_entries(Sigma)),
  correlations = c(upper_entries(cov2cor(Psi), FALSE), upper_entries(cov2cor(Sigma), FALSE))
)

designs <- list(
  unweighted = unstructured,
  weighted = modifyList(unstructured, list(
    fit = function(x) flipflop(x, row_weights = c(6, 2, 1), col_weights = ar1(4, 0.7))
  )),
  structured = list(
    draw = function() rmatnorm(n, M, Psi_compound, ar1(4, 0.6)),
    fit = function(x) flipflop(x, row_structure = "compound", col_structure = "ar1"),
    coefficients = c(M, 2, 0.3, 1, 0.6)
  ),
  missing = modifyList(unstructured, list(
    draw = function() replace(rmatnorm(n, M, Psi, Sigma), runif(12 * n) < 0.2, NA)
  )),
  matrix_t = modifyList(unstructured, list(
    draw = function() rmatt(n, 5, M, Psi, Sigma),
    fit = fit_matt,
    coefficients = c(unstructured$coefficients, 5)
  ))
)

# A standard deviation's interval is the root of its variance's, so it is not counted again. What
# the normalisation fixes has no interval.
covers <- function(design) {
  fit <- design$fit(design$draw())
  limits <- confint(fit)
  if (!is.null(design$correlations)) {
    tables <- summary(fit)
    correlations <- rbind(tables$rows$cor, tables$cols$cor)
    limits <- rbind(limits, as.matrix(correlations[c("conf.low", "conf.high")]))
  }
  truth <- c(design$coefficients, design$correlations)
  (limits[, 1] <= truth & truth <= limits[, 2])[limits[, 1] < limits[, 2]]
}

coverage <- t(vapply(designs, function(design) {
  set.seed(1)
  percents <- 100 * rowMeans(replicate(samples, covers(design)))
  c(count = length(percents), least = min(percents), mean = mean(percents), most = max(percents))
}, numeric(4)))

print(round(coverage, 1))
stopifnot(coverage[, "least"] >= 93, coverage[, "most"] <= 97)
