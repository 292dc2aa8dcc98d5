# How often the tests of matnorm_lm() reject a true hypothesis at 5%, in small trials with dropout,
# and how far a wrong covariance biases a mean. vignette("regression-methods") has the figures.
#   Rscript -e 'source(system.file("studies", "regression-size.R", package = "matstein"))'
# MATSTEIN_SAMPLES sets the number of trials for each size, and MATSTEIN_ROWS is a regular
# expression for the rows to run.

library(matstein)

visits <- 4
samples <- as.integer(Sys.getenv("MATSTEIN_SAMPLES", 1000))

ar1 <- function(rho, times = seq_len(visits)) rho^abs(outer(times, times, "-"))
two <- function(rho) ar1(rho, 1:2)
separable <- kronecker(ar1(0.6) * sqrt(tcrossprod(1:visits)), two(0.5))

# A subject's covariance of two responses at each visit, the responses changing fastest. A function
# gives it from the subject's arm and times.
truths <- list(
  separable = separable,
  # One response persists and spreads out, while the other forgets.
  `not separable` = kronecker(ar1(0.9) * tcrossprod(1:visits), diag(1:0)) +
    kronecker(diag(visits), diag(0:1)) + kronecker(diag(0.3, visits), matrix(1, 2, 2)),
  nugget = kronecker(ar1(0.8), two(0.5)) + kronecker(diag(visits), diag(c(0.2, 1))),
  `two products` = kronecker(ar1(0.9), two(0.5) * tcrossprod(c(1.5, 0.7))) +
    kronecker(diag(visits), two(-0.3)),
  `by arm` = function(trt, times) if (trt == 0) separable else kronecker(4 * ar1(0.3), two(-0.3)),
  slopes = function(trt, times) {
    kronecker(1 + 0.2 * tcrossprod(times) + ar1(0.4, times), two(0.5))
  },
  `two series` = kronecker(ar1(0.9), diag(1:0)) + kronecker(ar1(0.3), diag(0:1))
)

models <- list(
  separable = list(),
  unstructured = list(separable = FALSE),
  nugget = list(col_structure = "ar1", nugget = TRUE),
  `two products` = list(
    col_structure = "identity",
    random = random_effect(~ 0 + visit | id, list("unstructured", "ar1"))
  ),
  `by arm` = list(group = "trt"),
  slopes = list(col_structure = cov_ar1("time"), random = random_effect(~ time | id))
)

# Every mean is 0. A subject whose first response is high is likelier to leave. About a third do.
simulate_trial <- function(truth, arm_size, selection = 1) {
  n <- 2 * arm_size
  trt <- as.integer(seq_len(n) > arm_size)
  times <- seq_len(visits) - 1 + matrix(stats::runif(visits * n, -0.3, 0.3), visits)
  roots <- if (is.function(truth)) {
    lapply(seq_len(n), function(k) chol(truth(trt[k], times[, k])))
  } else {
    rep(list(chol(truth)), n)
  }
  errors <- vapply(roots, function(root) stats::rnorm(2 * visits) %*% root, numeric(2 * visits))
  scales <- vapply(roots, function(root) sqrt(colSums(root^2)), numeric(2 * visits))
  first <- (errors / scales)[seq(1, 2 * visits, 2), ]
  leaves <- stats::runif(length(first)) < stats::plogis(-2.2 + selection * first)
  has_left <- lower.tri(diag(visits)) %*% leaves > 0
  data.frame(
    id = rep(seq_len(n), each = visits), visit = gl(visits, 1), trt = rep(trt, each = visits),
    time = c(times), a = errors[c(TRUE, FALSE)], b = errors[c(FALSE, TRUE)]
  )[!has_left, ]
}

fit_trial <- function(trial, model, inference) {
  do.call(matnorm_lm, c(models[[model]], list(
    formula = cbind(a, b) ~ 0 + visit + visit:trt, data = trial, id = "id", col = "visit",
    inference = inference
  )))
}

# The treatment at the last visit, on each response, and then at all visits on the first.
rejections <- function(truth, model, inference) {
  fit <- fit_trial(simulate_trial(truths[[truth]], 15), model, inference)
  last <- summary(fit)$coefficients[paste0(c("a", "b"), ":visit", visits, ":trt"), "Pr(>|t|)"]
  joint <- anova(fit, L = paste0("a:visit", seq_len(visits), ":trt"))
  p_values <- stats::setNames(c(last, joint$`Pr(>F)`), c("t, first", "t, second", "F, first"))
  100 * c(p_values < 0.05, boundary = length(fit$covariance$boundary) > 0)
}

# The first response's mean at the last visit of the control arm, in a large trial.
bias <- function(truth, model, inference) {
  fit <- fit_trial(simulate_trial(truths[[truth]], 200, selection = 1.5), model, inference)
  term <- paste0("a:visit", visits)
  c(estimate = coef(fit)[[term]], covered = 100 * (prod(confint(fit, term)) < 0))
}

# Rows with one truth share their trials. A trial that gives no test is counted, and left out.
report <- function(measure, truth, model, inferences, count = samples) {
  for (inference in inferences) {
    name <- paste0(truth, " fitted as ", model, ", ", inference)
    if (!grepl(Sys.getenv("MATSTEIN_ROWS"), name)) next
    set.seed(match(truth, names(truths)))
    found <- do.call(rbind, replicate(count, simplify = FALSE, tryCatch(
      suppressMessages(suppressWarnings(measure(truth, model, inference))),
      matstein_error = function(error) NA
    )))
    is_whole <- stats::complete.cases(found)
    cat("\n", name, ": ", sum(!is_whole), " trials left out\n", sep = "")
    found <- found[is_whole, , drop = FALSE]
    errors <- apply(found, 2, stats::sd) / sqrt(nrow(found))
    print(round(rbind(mean = colMeans(found), `Monte Carlo error` = errors), 3))
  }
}

report(rejections, "separable", "separable", c("kenward-roger", "satterthwaite", "sandwich"))
report(rejections, "not separable", "separable", c("kenward-roger", "sandwich"))
report(rejections, "not separable", "unstructured", "kenward-roger")
for (model in c("nugget", "two products", "by arm", "slopes")) {
  report(rejections, model, model, "kenward-roger")
}
report(bias, "two series", "separable", "sandwich", samples / 5)
report(bias, "two series", "unstructured", "satterthwaite", samples / 5)
