# Crossed terms and fields from default starts, against the published REML fits of ASReml (as the
# help of agridat prints them), lme4 and glmmTMB. It needs agridat and lme4.
#   Rscript -e 'source(system.file("studies", "crossed-references.R", package = "matstein"))'

library(matstein)

# `published` has the log-likelihood, and then parameters under their names in tidy().
compare <- function(name, fit, published, tolerance = 2e-3) {
  parameters <- tidy(fit, effects = "covariance")
  found <- c(loglik = fit$loglik, stats::setNames(abs(parameters$estimate), parameters$term))
  found <- found[names(published)]
  cat("\n", name, "\n", sep = "")
  print(data.frame(matstein = signif(found, 10), published))
  stopifnot(
    fit$converged, abs(found[1] - published[1]) < 1e-3,
    abs(found - published) <= tolerance * abs(published)
  )
}

fit_field <- function(formula, plots, col = "col", ...) {
  matnorm_lm(
    formula, plots,
    row = "row", col = col, row_structure = "ar1", col_structure = "ar1", ...
  )
}

oats <- as.data.frame(nlme::Oats)[-c(3, 17, 40, 41, 66), ]
compare(
  "Oats", matnorm_lm(yield ~ Variety + nitro + (1 | Block / Variety), oats),
  c(
    loglik = -267.131941, Block.variance = 193.86, `Variety:Block.variance` = 129.82,
    residual.variance = 151.15
  )
)

compare(
  "InstEval", matnorm_lm(y ~ service + (1 | s) + (1 | d), lme4::InstEval),
  c(
    loglik = -118871.7916, s.variance = 0.105655, d.variance = 0.271483,
    residual.variance = 1.386614
  )
)

compare(
  "burgueno.alpha", fit_field(yield ~ gen + (1 | row), agridat::burgueno.alpha),
  c(
    loglik = -249.4737, row.variance = 243784, Psi.variance = 171016, Psi.rho = 0.06601,
    Sigma.rho = 0.41305
  )
)

compare(
  "cullis.earlygen",
  fit_field(yield ~ weed + col + (1 | gen), agridat::cullis.earlygen, nugget = TRUE),
  c(
    loglik = -4832.8542, gen.variance = 73769, nugget.variance = 30444, Psi.variance = 54715,
    Psi.rho = 0.83750, Sigma.rho = 0.37538
  )
)

compare(
  "durban.splitplot",
  fit_field(
    yield ~ gen * fung + (1 | block / fung), agridat::durban.splitplot, "bed",
    nugget = TRUE
  ),
  c(
    loglik = -42.2394, block.variance = 0, `fung:block.variance` = 0.012063,
    nugget.variance = 0.024630, Psi.variance = 0.12617, Psi.rho = 0.88362, Sigma.rho = 0.92018
  )
)

counties <- paste0("[countyC", 1:6, "]")
compare(
  "besag.met",
  matnorm_lm(
    yield ~ county + (1 | county:rep) + (1 | county:rep:block), agridat::besag.met,
    group = "county", random = random_effect(~ 0 + county | gen, cov_factor(1))
  ),
  c(
    loglik = -4813.8835,
    stats::setNames(c(14.58, 0, 34.72, 0, 0, 20.53), paste0("gen.specific", counties))
  )
)

# ASReml's model of vsn.lupin3 sets one site's column correlation to 0, where `group` frees all
# three. So a dense likelihood stands between: it must give ASReml's value at ASReml's estimates,
# and the fit's at the fit's, where it must have no slope.
lupin <- transform(
  agridat::vsn.lupin3,
  check = factor(ifelse(gen > 336, 0, pmin(gen, 7))), test = ifelse(gen > 6 & gen < 337, gen, 0),
  third = as.numeric(site == "S3")
)
fit <- fit_field(
  yield ~ site + check:site + (0 + third | row) + (1 | test), lupin,
  id = "site", group = "site", random = random_effect(~ 0 + site | col, "diagonal")
)

# The variances of rows, of tests and of each site's columns; then each site's field.
dense_loglik <- function(theta) {
  same <- function(x) outer(x, x, "==")
  lags <- function(x) abs(outer(x, x, "-"))
  site <- as.integer(lupin$site)
  field <- matrix(theta[6:14], 3)[, site]
  covariance <- theta[1] * same(lupin$row) * tcrossprod(lupin$third) + theta[2] * same(lupin$test) +
    same(site) * (theta[2 + site] * same(lupin$col) +
      field[1, ] * field[2, ]^lags(lupin$row) * field[3, ]^lags(lupin$col))
  root <- chol(covariance)
  columns <- model.matrix(~ site + check:site, lupin)[, !is.na(coef(fit))]
  design <- qr(backsolve(root, columns, transpose = TRUE))
  residuals <- qr.resid(design, backsolve(root, lupin$yield, transpose = TRUE))
  -sum(log(diag(root)), log(abs(diag(design$qr))), residuals^2 / 2) -
    fit$df.residual * log(2 * pi) / 2
}

asreml <- c(
  0.0235, 0.1031, 0.6228, 0.159, 0.04832, 2.771, 0.6503, 0.1959, 0.9926, 0.5744, 0.2868, 0.1205,
  0.6394, 0
)
ours <- tidy(fit, effects = "covariance")
ours <- ours[!endsWith(ours$term, "Sigma.variance"), ]
direction <- 1e-3 * ours$std.error * sin(seq_along(asreml))
checks <- c(
  asreml = dense_loglik(asreml) + fit$df.residual * log(2 * pi) / 2 + 314.2616,
  matstein = dense_loglik(ours$estimate) - fit$loglik,
  slope = (dense_loglik(ours$estimate + direction) - dense_loglik(ours$estimate - direction)) / 2e-3
)
cat("\nvsn.lupin3\n")
print(data.frame(ours[c("term", "estimate")], asreml))
print(checks)
stopifnot(fit$converged, abs(checks) < 1e-2, fit$loglik > dense_loglik(asreml))
