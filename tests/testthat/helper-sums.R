# Random regressions with sums of terms and their dense likelihoods, from the study of maxima.
designs <- new.env()
sys.source(system.file("studies", "regression-designs.R", package = "matstein"), designs)

sum_case <- function(...) {
  model <- list(
    responses = 1, visits = 4, subjects = 30, extra = "none", pattern = "scattered",
    method = "REML", residual = "ar1", is_grouped = FALSE, is_weighted = FALSE
  )
  designs$random_case(utils::modifyList(model, list(...)))
}

# One of each kind, and some together.
sum_cases <- function() {
  list(
    sum_case(responses = 2, residual = "cells", subjects = 40),
    sum_case(responses = 2, extra = "nugget", is_weighted = TRUE),
    sum_case(residual = "antedependence", is_grouped = TRUE, subjects = 40, method = "ML"),
    sum_case(extra = "slope", residual = "own", is_weighted = TRUE),
    sum_case(responses = 2, extra = "intercept", residual = "own", is_grouped = TRUE),
    sum_case(responses = 2, extra = "product", pattern = "dropout", subjects = 40),
    sum_case(residual = "factor", visits = 5, subjects = 40)
  )
}

refit_case <- function(case, ...) {
  case$call <- as.call(utils::modifyList(as.list(case$call), list(...)))
  quietly(eval(case$call, case))
}

# The fit's covariance of all values, response by response, from getVarCov() of each subject.
fitted_covariance <- function(fit, data) {
  count <- length(fit$layout$offsets)
  whole <- diag(0, nrow(data) * count)
  for (id in unique(data$id)) {
    at <- as.vector(outer((seq_len(count) - 1) * nrow(data), which(data$id == id), "+"))
    whole[at, at] <- getVarCov(fit, as.character(id), type = "marginal")
  }
  whole
}

fit_slopes <- function(formula = distance ~ Sex * age + (age | Subject), data = orthodont(), ...) {
  matnorm_lm(formula, data, ...)
}

pbc_visits <- function(count = 5) {
  testthat::skip_if_not_installed("survival")
  pbc <- survival::pbcseq
  pbc$visit <- factor(stats::ave(pbc$day, pbc$id, FUN = rank))
  pbc$year <- pbc$day / 365.25
  droplevels(pbc[as.integer(pbc$visit) <= count, ])
}
