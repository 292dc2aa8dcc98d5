# Whether a regression that says it converged is ever below the best of several starts of a general
# optimiser on the dense likelihood, over random models and designs. Run it with
#   Rscript -e 'source(system.file("studies", "regression-maximum.R", package = "matstein"))'
# It stops with an error if one is.

library(matstein)
source(system.file("studies", "regression-designs.R", package = "matstein"))

problems <- 1100
starts <- 4
margin <- 1e-3

outcomes <- vapply(seq_len(problems), function(seed) {
  set.seed(seed)
  case <- random_case()
  fit <- fit_case(case)
  if (inherits(fit, "error")) {
    return("refused")
  }
  if (!fit$converged) {
    return("did not converge")
  }
  if (best_dense(case, starts) - fit$loglik > margin) "below" else "converged"
}, "")

print(table(outcomes))
stopifnot(outcomes != "below")
