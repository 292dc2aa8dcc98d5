# The table in vignette("regression"), for run.R.

# Two responses at four visits, with some values missing.
simulate_labs <- function() {
  cells <- expand.grid(lab = factor(c("a", "b")), visit = factor(1:4), id = factor(1:60))
  cells$arm <- factor(as.integer(cells$id) %% 2)
  visits <- 0.6^abs(outer(1:4, 1:4, "-")) * sqrt(tcrossprod(1:4))
  cells$y <- as.vector(rmatnorm(60, 0, diag(2) + 1, visits)) + as.integer(cells$arm)
  cells$day <- c(0, 1, 3, 7)[cells$visit]
  cells[-sample(nrow(cells), 40), ]
}

# One response at each subject's own days, with random slopes, serial correlation and a nugget.
simulate_growth <- function() {
  growth <- data.frame(id = gl(40, 6), day = 0:5 + stats::runif(240, 0, 0.8))
  growth$w <- stats::runif(240, 0.5, 2)
  growth$y <- unlist(lapply(split(growth$day, growth$id), function(day) {
    covariance <- 2 + 0.2 * tcrossprod(day) + 0.5^abs(outer(day, day, "-")) + diag(0.3, 6)
    day + stats::rnorm(6) %*% chol(covariance)
  }))
  growth[-sample(240, 20), ]
}

fit_days <- function(growth, ...) {
  matnorm_lm(y ~ day, growth, id = "id", col_structure = cov_ar1("day"), ...)
}

fit_labs <- function(cells, ...) {
  matnorm_lm(y ~ lab * arm, cells, id = "id", row = "lab", col = "visit", ...)
}

fit_visits <- function(cells, ...) {
  matnorm_lm(y ~ arm * visit, cells, id = "id", col = "visit", ...)
}

# With the estimates, their errors and their df.
our_results <- function(fit) list(logLik(fit), summary(fit)$coefficients[, 1:3])

# For packages with other df, or none.
without_df <- function(fit) list(logLik(fit), stats::coef(summary(fit))[, 1:2])

fit_mmrm <- function(cells, covariance = "us(visit | id)", ...) {
  mmrm::mmrm(stats::reformulate(c("arm * visit", covariance), "y"), cells, ...)
}

mmrm_results <- function(fit) list(logLik(fit), summary(fit)$coefficients[, 1:3])

interaction_contrasts <- diag(8)[6:8, ]

# SAS cannot be run from here. Its rows are checked by the definitions in its manual, by mmrm, which
# is tested against it, and by nlme. studies/regression-sas.R has figures from SAS itself.
peers$SAS <- list(needs = c("mmrm", "emmeans"), translations = function() {
  cells <- simulate_labs()
  one <- cells[cells$lab == "a", ]
  growth <- simulate_growth()
  cells$cell <- interaction(cells$lab, cells$visit)
  one$w <- stats::runif(nrow(one), 0.5, 2)
  theirs <- function(...) mmrm_results(fit_mmrm(one, ...))
  ours <- function(...) our_results(fit_visits(one, ...))
  # Minus twice the restricted log-likelihood, at its least over UN times visits(theta).
  least_deviance <- function(visits, start) {
    X <- stats::model.matrix(~ lab * arm, cells)
    deviance <- function(theta) {
      labs <- tcrossprod(matrix(c(theta[1:2], 0, theta[3]), 2))[cells$lab, cells$lab]
      root <- chol(
        labs * visits(theta[-(1:3)])[cells$visit, cells$visit] * outer(cells$id, cells$id, "==")
      )
      whitened <- qr(backsolve(root, cbind(X, cells$y), transpose = TRUE))
      sizes <- abs(diag(qr.R(whitened)))
      2 * sum(log(c(diag(root), sizes[1:4]))) + sizes[5]^2 + (nrow(X) - 4) * log(2 * pi)
    }
    stats::nlminb(c(1, 0, 1, start), deviance)$objective
  }
  lags <- abs(outer(1:4, 1:4, "-"))
  unstructured <- function(theta) tcrossprod(replace(0 * lags, lower.tri(lags, TRUE), c(1, theta)))
  means <- function(fit) {
    found <- emmeans::emmeans(fit, ~ arm | visit, data = one)
    list(summary(found)[3:5], summary(emmeans::contrast(found, "pairwise"))[3:5])
  }
  covariances <- tidy(fit_visits(one, normalize = "first"), effects = "covariance")$estimate
  list(
    translation(
      "TYPE=UN@UN", least_deviance(unstructured, diag(4)[lower.tri(lags, TRUE)][-1]),
      deviance(fit_labs(cells)), 1e-7
    ),
    translation(
      "UN@AR(1)", least_deviance(function(theta) tanh(theta)^lags, 0.5),
      deviance(fit_labs(cells, col_structure = "ar1")), 1e-7
    ),
    translation(
      "UN@CS", least_deviance(function(theta) stats::plogis(theta)^(lags > 0), 0),
      deviance(fit_labs(cells, col_structure = "compound")), 1e-7
    ),
    translation(
      "ARH(1)", lapply(paste0(c("ar1h", "csh", "toeph"), "(visit | id)"), theirs),
      lapply(c(cov_ar1, cov_compound, cov_toeplitz), function(kind) {
        ours(col_structure = kind(heterogeneous = TRUE))
      }), 1e-3
    ),
    translation(
      "ANTE(1)", theirs("adh(visit | id)"), ours(col_structure = cov_antedependence()), 1e-3
    ),
    translation(
      "SP(POW)", theirs("sp_exp(day | id)"), ours(col_structure = cov_ar1("day")), 1e-3
    ),
    translation(
      "FA(1)", least_deviance(function(theta) {
        tcrossprod(c(1, theta[1:3])) + diag(theta[4:7]^2)
      }, rep(1, 7)),
      deviance(fit_labs(cells, col_structure = cov_factor(1))), 1e-7
    ),
    translation(
      "lab*visit", mmrm_results(mmrm::mmrm(y ~ lab * arm + us(cell | id), cells)),
      our_results(fit_labs(cells, separable = FALSE)), 1e-3
    ),
    translation("GROUP=", theirs("us(visit | arm / id)"), ours(group = "arm"), 1e-3),
    translation(
      "LOCAL",
      without_df(nlme::gls(y ~ day, growth, nlme::corExp(form = ~ day | id, nugget = TRUE))),
      without_df(fit_days(growth, nugget = TRUE)), 1e-3
    ),
    translation(
      "RANDOM", without_df(nlme::lme(y ~ day, growth, ~ day | id)),
      without_df(matnorm_lm(y ~ day + (day | id), growth)), 1e-3
    ),
    translation(
      "TYPE=VC", without_df(nlme::lme(y ~ day, growth, list(id = nlme::pdDiag(~day)))),
      without_df(matnorm_lm(y ~ day + (day || id), growth)), 1e-3
    ),
    translation("WEIGHT", theirs(weights = one$w), ours(weights = w), 1e-3),
    translation("METHOD=ML", theirs(reml = FALSE), ours(method = "ML"), 1e-3),
    translation("SATTERTH", theirs(), ours(), 1e-3),
    translation(
      "KR(LINEAR)", theirs(method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"),
      ours(inference = "kenward-roger"), 1e-3
    ),
    translation("LSMEANS", means(fit_mmrm(one)), means(fit_visits(one)), 1e-3),
    translation(
      "type 3", mmrm::df_md(fit_mmrm(one), interaction_contrasts),
      anova(fit_visits(one))["arm:visit", ], 1e-3
    ),
    translation(
      "Covariance parameter", mmrm::VarCorr(fit_mmrm(one))[lower.tri(lags, TRUE)],
      covariances[1] * covariances[-1], 1e-3
    )
  )
})

peers$mmrm <- list(needs = "mmrm", translations = function() {
  cells <- subset(simulate_labs(), lab == "a")
  theirs <- function(...) mmrm_results(fit_mmrm(cells, ...))
  ours <- function(...) our_results(fit_visits(cells, ...))
  their_test <- function(...) mmrm::df_md(fit_mmrm(cells, ...), interaction_contrasts)
  our_test <- function(...) anova(fit_visits(cells, ...), L = interaction_contrasts)
  structures <- list(
    us = "unstructured", ar1 = "ar1", cs = "compound", toep = "toeplitz", adh = cov_antedependence()
  )
  fit <- fit_visits(cells)
  cells$w <- stats::runif(nrow(cells), 0.5, 2)
  cells$day <- cells$day + stats::runif(nrow(cells), 0, 0.8)
  patient <- data.frame(id = cells$id[1], arm = cells$arm[1], visit = gl(4, 1), y = c(1, 3, NA, NA))
  list(
    translation(
      "`us()`", lapply(paste0(names(structures), "(visit | id)"), theirs),
      lapply(structures, function(kind) ours(col_structure = kind)), 1e-3
    ),
    translation("arm / id", theirs("us(visit | arm / id)"), ours(group = "arm"), 1e-3),
    translation("sp_exp", theirs("sp_exp(day | id)"), ours(col_structure = cov_ar1("day")), 1e-3),
    translation("weights = ", theirs(weights = cells$w), ours(weights = w), 1e-3),
    translation("reml = FALSE", theirs(reml = FALSE), ours(method = "ML"), 1e-3),
    translation(
      "Kenward-Roger-Linear", theirs(method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"),
      ours(inference = "kenward-roger"), 1e-3
    ),
    translation(
      "Bias-Reduced", theirs(vcov = "Empirical-Bias-Reduced"), ours(inference = "sandwich"), 1e-3
    ),
    translation("Jackknife", theirs(vcov = "Empirical"), ours(inference = "empirical"), 1e-3),
    translation(
      "Jackknife", theirs(vcov = "Empirical-Jackknife"), ours(inference = "jackknife"), 1e-3
    ),
    translation(
      "Between-Within", theirs(method = "Between-Within"), ours(inference = "between-within"), 1e-3
    ),
    translation("df_md", their_test(), our_test(), 1e-3),
    translation(
      "df_md", their_test(method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"),
      our_test(inference = "kenward-roger"), 1e-3
    ),
    translation(
      "df_md", their_test(vcov = "Empirical-Bias-Reduced"), our_test(inference = "sandwich"), 1e-3,
      differs = TRUE
    ),
    translation("`AIC(fit)`", AIC(fit_mmrm(cells)), glance(fit, convention = "SAS")$AIC, 1e-6),
    translation("`BIC(fit)`", BIC(fit_mmrm(cells)), glance(fit, convention = "SAS")$BIC, 1e-6),
    translation(
      "conditional = TRUE", predict(fit_mmrm(cells), patient, conditional = TRUE)[3:4],
      predict(fit, patient, "conditional")[3:4], 1e-3
    )
  )
})

peers$nlme <- list(needs = "nlme", translations = function() {
  cells <- subset(simulate_labs(), lab == "a")
  growth <- simulate_growth()
  serial <- nlme::corCAR1(form = ~ day | id)
  theirs <- function(...) without_df(nlme::gls(y ~ day, growth, ...))
  ours <- function(...) without_df(fit_days(growth, ...))
  list(
    translation(
      "corSymm", without_df(nlme::gls(
        y ~ arm * visit, cells, nlme::corSymm(form = ~ as.integer(visit) | id),
        nlme::varIdent(form = ~ 1 | visit)
      )),
      without_df(fit_visits(cells)), 1e-3
    ),
    translation("corCAR1", theirs(serial), ours(), 1e-3),
    translation(
      "corExp", theirs(nlme::corExp(form = ~ day | id, nugget = TRUE)), ours(nugget = TRUE), 1e-3
    ),
    translation("varFixed", theirs(serial, nlme::varFixed(~w)), ours(weights = 1 / w), 1e-3),
    translation(
      "lme(random", without_df(nlme::lme(y ~ day, growth, ~ day | id, serial)),
      ours(random = random_effect(~ day | id)), 1e-3
    ),
    translation(
      "pdDiag", without_df(nlme::lme(y ~ day, growth, list(id = nlme::pdDiag(~day)), serial)),
      ours(random = random_effect(~ day | id, "diagonal")), 1e-3
    )
  )
})

peers$lme4 <- list(needs = c("lme4", "lmerTest"), translations = function() {
  growth <- simulate_growth()
  formula <- y ~ day + (day | id)
  theirs <- lmerTest::lmer(formula, growth)
  ours <- matnorm_lm(formula, growth)
  later <- data.frame(id = c("3", "17"), day = 7)
  parts <- function(fit) list(fixef(fit), ranef(fit)$id, VarCorr(fit)$id)
  list(
    translation("lmer(", our_results(theirs), our_results(ours), 1e-3),
    translation(
      "REML = FALSE", without_df(lme4::lmer(formula, growth, REML = FALSE, weights = w)),
      without_df(matnorm_lm(formula, growth, method = "ML", weights = w)), 1e-3
    ),
    translation("`ranef()`", parts(theirs), parts(ours), 1e-3),
    translation(
      "`fitted(fit)`", list(predict(theirs, later), fitted(theirs)),
      list(predict(ours, later, "conditional"), predict(ours, growth[1:2], "conditional")), 1e-3
    ),
    translation("re.form", predict(theirs, later, re.form = NA), predict(ours, later), 1e-3)
  )
})

peers$sommer <- list(needs = "sommer", translations = function() {
  cells <- simulate_labs()
  cells <- cells[order(cells$lab, cells$visit, cells$id), ]
  errors <- ~ vsm(usm(lab), usm(visit), ism(id))
  environment(errors) <- asNamespace("sommer")
  list(translation(
    "mmes(rcov", sommer::mmes(y ~ lab * arm, rcov = errors, data = cells, verbose = FALSE)$b[, 1],
    coef(fit_labs(cells)), 0.01
  ))
})
