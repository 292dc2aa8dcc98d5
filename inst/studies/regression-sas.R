# matnorm_lm() against the SAS results that the mmrm package records for its data. It needs mmrm.
# The tests have SAS's results for nlme::Orthodont, which needs no heavy package.
#   Rscript -e 'source(system.file("studies", "regression-sas.R", package = "matstein"))'

library(matstein)

fit_fev <- function(formula, ...) {
  matnorm_lm(formula, mmrm::fev_data, id = "USUBJID", col = "AVISIT", ...)
}

# `sas` is text, so that each value keeps the digits that were printed. SAS stops its iteration at a
# looser tolerance, which shows in the fourth digit of some.
compare <- function(found, sas) {
  print(data.frame(matstein = signif(found, 9), SAS = sas))
  last_digit <- 10^-nchar(sub("^[^.]*[.]?", "", sas))
  stopifnot(abs(found - as.double(sas)) <= pmax(last_digit / 2, 2e-4 * abs(found)))
}

treatment <- function(fit) summary(fit)$coefficients["ARMCDTRT", 1:3]

unstructured <- fit_fev(FEV1 ~ RACE + SEX + ARMCD * AVISIT)
compare(
  c(`-2 REML` = -2 * unstructured$loglik, treatment(unstructured)),
  c("3386.44988", "3.7745", "1.0741", "146")
)

serial <- fit_fev(FEV1 ~ ARMCD, col_structure = "ar1", inference = "kenward-roger")
compare(treatment(serial), c("4.225743", "0.960581", "188.47"))

# These are from mmrm 0.3.18, which its authors test against SAS.
crossed <- function(inference) fit_fev(FEV1 ~ ARMCD * AVISIT, inference = inference)
compare(treatment(crossed("empirical")), c("4.465163", "1.109810", "147.395"))
compare(treatment(crossed("jackknife")), c("4.465163", "1.125990", "147.352"))
counted <- crossed("between-within")
compare(summary(counted)$coefficients[c("ARMCDTRT", "AVISITVIS2"), "df"], c("195", "334"))
compare(unlist(glance(counted, convention = "SAS")[c("AIC", "BIC")]), c("3470.408", "3503.240"))
