# matnorm_sensitivity() against rbmi's conditional means and jackknife, on rbmi's antidepressant
# trial, with a covariance for each arm and with values observed after an event. It needs rbmi.
#   Rscript -e 'source(system.file("studies", "dropout-rbmi.R", package = "matstein"))'

library(matstein)

trial <- rbmi::antidepressant_data
strategies <- c("MAR", "JR", "CR", "CIR")
fit_trial <- function(...) {
  matnorm_lm(CHANGE ~ BASVAL * VISIT + THERAPY * VISIT, trial, id = "PATIENT", col = "VISIT", ...)
}
ancova <- function(table) {
  stats::coef(stats::lm(CHANGE ~ THERAPY + BASVAL, table[table$VISIT == "7", ]))[2]
}
compare <- function(fit, theirs, events = NULL) {
  ours <- matnorm_sensitivity(fit, ancova, c(THERAPY = "PLACEBO"), events = events)
  ours <- rbind(ours$estimate, ours$std.error)
  table <- rbind(ours, theirs)
  dimnames(table) <- list(paste(rep(c("matstein", "rbmi"), each = 2), c("", "error")), strategies)
  print(table, digits = 7)
  cat("Largest gap:", format(max(abs(ours - theirs)), digits = 2), "\n")
  stopifnot(abs(ours - theirs) < 1e-4)
}

# What rbmi gives with one covariance and each dropout as an event.
compare(fit_trial(), rbind(
  c(2.801773, 2.125534, 2.370717, 2.449128), c(1.106725, 0.858139, 0.981087, 1.000804)
))

# Every fifth subject has its event at visit 5, and patient 3618 returns after missing that visit.
last <- tapply(as.integer(trial$VISIT), trial$PATIENT, max)
event <- replace(last + 1, seq_along(last) %% 5 == 0 | names(last) == "3618", 2)
events <- data.frame(PATIENT = names(last), VISIT = levels(trial$VISIT)[event])[event <= 4, ]

grid <- rbmi::expand_locf(
  trial,
  PATIENT = levels(trial$PATIENT), VISIT = levels(trial$VISIT), vars = c("BASVAL", "THERAPY"),
  group = "PATIENT", order = c("PATIENT", "VISIT")
)
roles <- function(covariates) {
  rbmi::set_vars("PATIENT", "VISIT", "CHANGE", "THERAPY", covariates = covariates)
}
refits <- function(strategy) {
  rbmi::draws(
    grid, cbind(events, strategy = strategy), roles(c("BASVAL*VISIT", "THERAPY*VISIT")),
    rbmi::method_condmean(type = "jackknife", same_cov = FALSE),
    quiet = TRUE
  )
}
by_reference <- refits("JR")
theirs <- vapply(strategies, function(strategy) {
  completed <- rbmi::impute(
    if (strategy == "MAR") refits("MAR") else by_reference,
    c(DRUG = "PLACEBO", PLACEBO = "PLACEBO"),
    update_strategy = data.frame(PATIENT = events$PATIENT, strategy = strategy)
  )
  pooled <- rbmi::pool(rbmi::analyse(completed, vars = roles("BASVAL"), visits = "7"))
  unlist(pooled$pars[[1]][c("est", "se")])
}, c(0, 0))
compare(fit_trial(group = "THERAPY"), theirs, events)
