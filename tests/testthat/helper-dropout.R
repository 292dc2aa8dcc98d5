# Two arms at three visits, with two endpoints. A third of the subjects leave.
dropout_trial <- function(n = 36, seed = 1) {
  set.seed(seed)
  table <- expand.grid(visit = factor(1:3), id = seq_len(n))
  table$arm <- factor(c("placebo", "drug")[table$id %% 2 + 1], c("placebo", "drug"))
  table$base <- stats::rnorm(n)[table$id]
  errors <- t(matrix(rmatnorm(n, 0, ar1(2, 0.4), ar1(3, 0.6)), 2))
  table[c("a", "b")] <- errors + table$base + (table$arm == "drug") * as.integer(table$visit) / 2
  table[as.integer(table$visit) <= rep_len(c(1, 2, 2, 1, rep(3, 8)), n)[table$id], ]
}

fit_dropout <- function(formula = a ~ base + arm * visit, data = dropout_trial(), ...) {
  matnorm_lm(formula, data, id = "id", col = "visit", ...)
}

placebo <- c(arm = "placebo")

last_effect <- function(table) {
  stats::coef(stats::lm(a ~ arm + base, table[table$visit == 3, ]))["armdrug"]
}

# One subject's law, as Carpenter, Roger and Kenward (2013) write it, given what was `seen`.
# `rows` are its visits, and `event` the first that is affected.
dense_imputation <- function(fit, rows, seen, strategy, event) {
  mean_of <- function(rows) as.vector(t(predict(fit, rows)))
  own <- mean_of(rows)
  other <- mean_of(replace(rows, "arm", list("placebo")))
  covariances <- VarCorr(fit)$residual
  Sigma_own <- if (is.list(covariances)) covariances[[as.character(rows$arm[1])]] else covariances
  Sigma_ref <- if (is.list(covariances)) covariances$placebo else covariances
  width <- length(own) / 3
  early <- rep(1:3, each = width) < event
  gap <- if (event > 1) utils::tail((own - other)[early], width) else 0
  mean <- switch(strategy,
    MAR = own, CR = other, JR = ifelse(early, own, other), CIR = ifelse(early, own, other + gap)
  )
  Sigma <- if (strategy == "MAR") Sigma_own else Sigma_ref
  if (strategy %in% c("JR", "CIR") && event > 1) {
    slopes <- Sigma_ref[!early, early, drop = FALSE] %*% solve(Sigma_ref[early, early])
    Sigma[early, early] <- Sigma_own[early, early]
    Sigma[!early, early] <- slopes %*% Sigma_own[early, early]
    Sigma[early, !early] <- t(Sigma[!early, early])
    Sigma[!early, !early] <- Sigma_ref[!early, !early] -
      slopes %*% (Sigma_ref - Sigma_own)[early, early] %*% t(slopes)
  }
  given <- !is.na(seen)
  slopes <- Sigma[!given, given, drop = FALSE] %*% solve(Sigma[given, given])
  list(
    values = replace(seen, !given, mean[!given] + slopes %*% (seen - mean)[given]),
    covariance = unname(Sigma[!given, !given] - slopes %*% Sigma[given, !given])
  )
}
