# All four strategies of matnorm_sensitivity() against one of rbmi's, on its own data.

suite_dropout <- function() {
  load_packages("rbmi")
  trial <- rbmi::antidepressant_data
  sensitivity <- function(analysis) {
    fit <- matnorm_lm(CHANGE ~ BASVAL * VISIT + THERAPY * VISIT, trial, "PATIENT", col = "VISIT")
    matnorm_sensitivity(fit, analysis, c(THERAPY = "PLACEBO"))
  }
  ancova <- function(table) {
    stats::coef(stats::lm(CHANGE ~ THERAPY + BASVAL, table[table$VISIT == "7", ]))[2]
  }
  times <- race(
    `without the analysis` = sensitivity(function(table) c(total = sum(table$CHANGE))),
    `with the analysis` = sensitivity(ancova), rbmi = jump_by_rbmi(trial)
  )
  ours <- unlist(times$answers$`with the analysis`[2, c("estimate", "std.error")])
  report(
    "antidepressant trial, by the jackknife", timings(times),
    speed_up(times, "without the analysis", "rbmi", at_least = 10),
    figure("largest gap under JR", max(abs(ours - times$answers$rbmi)), "", at_most = 1e-4)
  )
}

jump_by_rbmi <- function(trial) {
  last <- tapply(as.integer(trial$VISIT), trial$PATIENT, max)
  events <- data.frame(PATIENT = names(last), VISIT = levels(trial$VISIT)[last + 1])[last < 4, ]
  grid <- rbmi::expand_locf(
    trial,
    PATIENT = levels(trial$PATIENT), VISIT = levels(trial$VISIT), vars = c("BASVAL", "THERAPY"),
    group = "PATIENT", order = c("PATIENT", "VISIT")
  )
  roles <- function(covariates) {
    rbmi::set_vars("PATIENT", "VISIT", "CHANGE", "THERAPY", covariates = covariates)
  }
  refits <- rbmi::draws(
    grid, cbind(events, strategy = "JR"), roles(c("BASVAL*VISIT", "THERAPY*VISIT")),
    rbmi::method_condmean(type = "jackknife"),
    quiet = TRUE
  )
  completed <- rbmi::impute(refits, c(DRUG = "PLACEBO", PLACEBO = "PLACEBO"))
  pooled <- rbmi::pool(rbmi::analyse(completed, vars = roles("BASVAL"), visits = "7"))
  unlist(pooled$pars[[1]][c("est", "se")])
}
