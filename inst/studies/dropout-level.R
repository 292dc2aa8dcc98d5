# How often 95% intervals miss the true effect in a trial with dropout: by conditional means with
# the jackknife, by multiple imputation with Rubin's rules, and by the fit's own `inference`.
# vignette("trial") has the figures. Run it with
#   Rscript -e 'source(system.file("studies", "dropout-level.R", package = "matstein"))'
# MATSTEIN_SAMPLES sets the number of trials.

library(matstein)

n <- 50
visits <- 3
imputations <- 15
samples <- as.integer(Sys.getenv("MATSTEIN_SAMPLES", 600))
covariance <- 0.6^abs(outer(1:visits, 1:visits, "-")) * sqrt(tcrossprod(1:visits))
effects <- c(0.5, 1, 1.5)

# A subject who does badly is likelier to leave, and about a third do. Leaving depends on the last
# error, so it is missing at random, and as likely in either arm.
simulate_trial <- function(n) {
  errors <- t(chol(covariance)) %*% matrix(stats::rnorm(visits * n), visits)
  leaves <- stats::runif(length(errors)) < stats::plogis(-1.7 - errors / sqrt(diag(covariance)))
  has_left <- apply(rbind(FALSE, leaves[-visits, ]), 2, cumsum) > 0
  trial <- expand.grid(visit = factor(seq_len(visits)), id = seq_len(n))
  trial$arm <- sample(rep(0:1, n / 2))[trial$id]
  trial$y <- as.vector(errors) + trial$arm * effects[trial$visit]
  trial[!has_left, ]
}

# The difference of the arms' last means, and its variance in a complete trial.
compare_arms <- function(table) {
  is_last <- table$visit == visits
  arms <- split(table$y[is_last], table$arm[is_last])
  variance <- sum(vapply(arms, stats::var, 0) / lengths(arms))
  c(effect = mean(arms[[2]]) - mean(arms[[1]]), variance = variance)
}

# Rubin's rules, with Barnard and Rubin's degrees of freedom.
pooled_limits <- function(long) {
  each <- vapply(split(long, long$.imp)[-1], compare_arms, c(0, 0))
  between <- (1 + 1 / imputations) * stats::var(each[1, ])
  total <- mean(each[2, ]) + between
  observed_df <- (n - 1) / (n + 1) * (n - 2) * (1 - between / total)
  df <- 1 / ((between / total)^2 / (imputations - 1) + 1 / observed_df)
  mean(each[1, ]) + c(-1, 1) * stats::qt(0.975, df) * sqrt(total)
}

intervals <- function(trial) {
  fit_by <- function(inference) {
    matnorm_lm(
      y ~ arm * relevel(visit, "3"), trial,
      id = "id", col = "visit", inference = inference
    )
  }
  fit <- fit_by("asymptotic")
  effect <- function(table) compare_arms(table)[1]
  jackknife <- matnorm_sensitivity(fit, effect, c(arm = 0), c("MAR", "JR"))
  pooled <- function(strategy) {
    pooled_limits(matnorm_impute(fit, c(arm = 0), strategy, m = imputations))
  }
  planned <- c("empirical", "jackknife", "between-within")
  rbind(
    `MAR, jackknife` = unlist(jackknife[1, c("conf.low", "conf.high")]),
    `JR, jackknife` = unlist(jackknife[2, c("conf.low", "conf.high")]),
    `MAR, Rubin` = pooled("MAR"), `JR, Rubin` = pooled("JR"),
    t(vapply(planned, function(inference) confint(fit_by(inference), "arm"), c(0, 0)))
  )
}

# Under JR, only those who stay have the effect.
set.seed(1)
staying <- sum(simulate_trial(1e5)$visit == visits) / 1e5
limits <- replicate(samples, intervals(simulate_trial(n)))
truth <- effects[visits] * ifelse(startsWith(rownames(limits), "JR"), staying, 1)
misses <- limits[, 1, ] > truth | limits[, 2, ] < truth
cat(sprintf(
  "%d trials of %d subjects, of whom %.0f%% leave. The simulation error is %.1f points.\n",
  samples, n, 100 * (1 - staying), 100 * sqrt(0.05 * 0.95 / samples)
))
print(data.frame(
  `missed, %` = round(100 * rowMeans(misses), 1),
  width = round(rowMeans(limits[, 2, ] - limits[, 1, ]), 2), check.names = FALSE
))
