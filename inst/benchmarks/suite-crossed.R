# matnorm_lm() with crossed terms and fields, and its summary. Each peer runs where it is installed.

suite_crossed <- function() {
  load_packages(c("agridat", "Matrix"))
  has <- function(peer) requireNamespace(peer, quietly = TRUE)
  rbind(
    measure_cullis(has("sommer")), if (has("glmmTMB")) measure_besag(),
    if (has("lme4")) measure_insteval(), measure_large_field()
  )
}

fit_plots <- function(plots, formula = yield ~ 1 + (1 | gen)) {
  summary(matstein::matnorm_lm(
    formula, plots,
    row = "row", col = "col", row_structure = "ar1", col_structure = "ar1", nugget = TRUE
  ))
}

measure_cullis <- function(has_sommer) {
  plots <- agridat::cullis.earlygen
  formula <- yield ~ weed + col + (1 | gen)
  if (!has_sommer) {
    return(report("cullis.earlygen", timings(race(matnorm_lm = fit_plots(plots, formula)))))
  }
  # sommer is fastest with the field as a random term.
  keyed <- cbind(plots, r = factor(plots$row), c = factor(plots$col), one = factor(1))
  random <- stats::as.formula("~ gen + vsm(ar1m(r), ar1m(c), ism(one))", asNamespace("sommer"))
  errors <- stats::as.formula("~ vsm(ism(units))", asNamespace("sommer"))
  times <- race(
    matnorm_lm = fit_plots(plots, formula),
    sommer = sommer::mmes(yield ~ weed + col, random, errors, keyed, verbose = FALSE)
  )
  report("cullis.earlygen", timings(times), speed_up(times, "matnorm_lm", "sommer", at_least = 3))
}

measure_besag <- function() {
  plots <- stats::na.omit(agridat::besag.met)
  blocks <- yield ~ county + (1 | county:rep) + (1 | county:rep:block)
  factor <- random_effect(~ 0 + county | gen, cov_factor(1))
  whole <- stats::update(blocks, ~ . + rr(0 + county | gen, 1) + diag(0 + county | gen))
  times <- race(
    matnorm_lm = suppressMessages(
      summary(matnorm_lm(blocks, plots, group = "county", random = factor))
    ),
    glmmTMB = suppressWarnings(
      # Its summary fails on the boundary.
      glmmTMB::glmmTMB(whole, plots, dispformula = ~ 0 + county, REML = TRUE)
    )
  )
  report(
    "besag.met, one factor", timings(times), speed_up(times, "matnorm_lm", "glmmTMB", at_least = 3)
  )
}

measure_insteval <- function() {
  formula <- y ~ service + (1 | s) + (1 | d)
  times <- race(
    matnorm_lm = summary(matnorm_lm(formula, lme4::InstEval)),
    lme4 = summary(lme4::lmer(formula, lme4::InstEval))
  )
  report("InstEval", timings(times), speed_up(times, "matnorm_lm", "lme4", at_least = 1))
}

# Each variety has two plots, anywhere in the field.
measure_large_field <- function() {
  side <- 100
  set.seed(1)
  root <- function(rho) chol(rho^abs(outer(seq_len(side), seq_len(side), "-")))
  plots <- expand.grid(row = seq_len(side), col = seq_len(side))
  plots$gen <- sample(gl(side^2 / 2, 2))
  field <- crossprod(root(0.7), matrix(stats::rnorm(side^2), side)) %*% root(0.5)
  plots$yield <- c(field) + stats::rnorm(side^2 / 2)[plots$gen] + stats::rnorm(side^2, sd = 0.6)
  # peak_memory() first tries its function on a small array.
  fit <- function(x) if (is.data.frame(x)) fit_plots(x) else loadNamespace("matstein")
  environment(fit) <- list2env(list(fit_plots = fit_plots), parent = globalenv())
  report(
    "100 x 100 plots, 5,000 varieties, a nugget",
    figure("matnorm_lm", race(ours = fit_plots(plots))$seconds, "s", at_most = 10),
    if (file.exists("/proc/self/status")) {
      figure("peak memory", peak_memory(plots, fit) / 1e9, "GB", at_most = 1)
    }
  )
}
