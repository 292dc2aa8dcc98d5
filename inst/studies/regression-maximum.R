# Whether a regression that says it converged is ever below the best of several starts of a general
# optimiser on the dense likelihood, over random models and designs. Run it with
#   Rscript -e 'source(system.file("studies", "regression-maximum.R", package = "matstein"))'
# It stops with an error if one is.

library(matstein)
for (file in c("regression-designs.R", "regression-designs-crossed.R")) {
  source(system.file("studies", file, package = "matstein"))
}

starts <- 4
margin <- 1e-3

outcome_of <- function(seed, make_case) {
  set.seed(seed)
  case <- make_case()
  fit <- fit_case(case)
  if (inherits(fit, "error")) {
    return("refused")
  }
  if (!fit$converged) {
    return("did not converge")
  }
  if (best_dense(case, starts) - fit$loglik > margin) "below" else "converged"
}

outcomes <- list(
  within_subjects = vapply(1:1100, outcome_of, "", random_case),
  across_subjects = vapply(1:100, outcome_of, "", random_crossed_case)
)

print(lapply(outcomes, table))
stopifnot(unlist(outcomes) != "below")
