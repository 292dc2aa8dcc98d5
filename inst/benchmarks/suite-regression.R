# matnorm_lm() with its summary. The cases against sommer, mmrm and glmmTMB need those installed.

suite_regression <- function() {
  load_packages("survival")
  has <- function(peer) requireNamespace(peer, quietly = TRUE)
  rbind(
    if (has("sommer")) measure_pbc_regression(),
    if (has("mmrm")) measure_mmrm("satterthwaite", "Satterthwaite", 40),
    if (has("mmrm")) measure_mmrm("satterthwaite", "Satterthwaite", 30, group = "ARMCD"),
    if (has("mmrm")) measure_mmrm("kenward-roger", "Kenward-Roger", 100),
    if (has("glmmTMB")) measure_random_intercepts(), measure_own_times(),
    measure_array_regression(), measure_regression_scaling()
  )
}

# A line for each observed cell.
pbc_cells <- function() {
  cells <- stats::setNames(as.data.frame.table(pbc_sample()), c("lab", "visit", "id", "y"))
  patients <- survival::pbcseq[match(cells$id, survival::pbcseq$id), c("trt", "age")]
  cbind(cells, patients, row.names = NULL)[!is.na(cells$y), ]
}

pbc_formula <- y ~ 0 + lab:visit + lab:visit:trt + lab:age

fit_pbc_cells <- function(cells) {
  summary(matnorm_lm(pbc_formula, cells, id = "id", row = "lab", col = "visit"))
}

measure_pbc_regression <- function() {
  cells <- pbc_cells()
  cells <- cells[order(cells$lab, cells$visit, cells$id), ]
  errors <- ~ vsm(usm(lab), usm(visit), ism(id))
  environment(errors) <- asNamespace("sommer")
  times <- race(
    matnorm_lm = fit_pbc_cells(cells),
    sommer = summary(sommer::mmes(pbc_formula, rcov = errors, data = cells, verbose = FALSE))
  )
  ours <- times$answers$matnorm_lm$coefficients
  gap <- max(abs(times$answers$sommer$betas$Estimate - ours[, "Estimate"]) / ours[, "Std. Error"])
  report(
    "PBC regression", timings(times), speed_up(times, "matnorm_lm", "sommer", at_least = 40),
    figure("largest gap in the estimates", gap, "errors")
  )
}

measure_mmrm <- function(inference, method, target, group = NULL) {
  data <- mmrm::bcva_data
  data$ARMCD <- factor(data$ARMCD)
  fixed <- BCVA_CHG ~ RACE + BCVA_BL + ARMCD * AVISIT
  term <- if (is.null(group)) ~ . + us(AVISIT | USUBJID) else ~ . + us(AVISIT | ARMCD / USUBJID)
  whole <- stats::update(fixed, term)
  covariance <- if (method == "Kenward-Roger") "Kenward-Roger-Linear" else "Asymptotic"
  times <- race(
    matnorm_lm = summary(
      matnorm_lm(fixed, data, "USUBJID", col = "AVISIT", inference = inference, group = group)
    ),
    mmrm = summary(mmrm::mmrm(whole, data, method = method, vcov = covariance))
  )
  errors <- lapply(times$answers, function(answer) answer$coefficients[, c("Std. Error", "df")])
  report(
    paste0("bcva_data, ", method, if (!is.null(group)) ", by arm"), timings(times),
    speed_up(times, "matnorm_lm", "mmrm", at_least = target),
    figure("largest relative gap in errors and df", max(abs(errors[[1]] / errors[[2]] - 1)), "")
  )
}

report_likelihoods <- function(title, times, peer, peer_loglik, target) {
  report(
    title, timings(times), speed_up(times, "matnorm_lm", peer, at_least = target),
    figure("log-likelihood over the peer's", times$answers$matnorm_lm$loglik - peer_loglik, "")
  )
}

with_summary <- function(fit) {
  summary(fit)
  fit
}

measure_random_intercepts <- function() {
  labs <- c("bili", "albumin", "ast")
  visits <- survival::pbcseq
  visits$visit <- factor(stats::ave(visits$day, visits$id, FUN = rank), 1:5)
  visits <- visits[!is.na(visits$visit), ]
  cells <- merge(visits, data.frame(lab = factor(labs, labs)))
  cells$y <- log(unlist(visits[labs]))
  several <- log(cbind(bili, albumin, ast)) ~ trt * visit + age + (1 | id)
  long <- y ~ 0 + lab + lab:(trt * visit + age) + (0 + lab | id) + (0 + lab | id:visit)
  times <- race(
    matnorm_lm = with_summary(
      matnorm_lm(several, visits, "id", col = "visit", col_structure = "identity")
    ),
    glmmTMB = with_summary(glmmTMB::glmmTMB(long, cells, dispformula = ~0, REML = TRUE))
  )
  loglik <- c(stats::logLik(times$answers$glmmTMB))
  report_likelihoods("PBC, three responses, (1 | id)", times, "glmmTMB", loglik, 30)
}

measure_own_times <- function() {
  visits <- survival::pbcseq
  visits$year <- visits$day / 365.25
  whole <- log(bili) ~ trt * year + (year | id)
  times <- race(
    matnorm_lm = with_summary(matnorm_lm(whole, visits, "id", col_structure = cov_ar1("year"))),
    nlme = with_summary(
      nlme::lme(log(bili) ~ trt * year, visits, ~ year | id, nlme::corCAR1(form = ~ year | id))
    )
  )
  report_likelihoods("pbcseq, slopes and own times", times, "nlme", times$answers$nlme$logLik, 10)
}

regress_array <- function(x) {
  n <- dim(x)[3]
  subjects <- data.frame(group = gl(2, 1, n), age = sin(seq_len(n)))
  summary(matstein::matnorm_lm(x ~ group + age, subjects))
}

measure_array_regression <- function(shape = "64 x 256 x 120") {
  x <- sample_named(shape)
  times <- race(matnorm_lm = regress_array(x), flipflop = flipflop(x))
  report(
    paste(shape, "on a group and a covariate"), timings(times),
    relative_cost(times, "matnorm_lm", "flipflop", at_most = 2),
    if (file.exists("/proc/self/status")) {
      extra <- peak_memory(x, regress_array) / (8 * length(x))
      figure("extra memory over the input's", extra, at_most = 1.5)
    }
  )
}

measure_regression_scaling <- function() {
  incomplete <- function(n) {
    x <- simulate_shape(c(4, 6, n))
    replace(x, stats::runif(length(x)) < 0.1, NA)
  }
  small <- incomplete(2000)
  large <- incomplete(20000)
  times <- race(`20,000` = regress_array(large), `2,000` = regress_array(small))
  report(
    "4 x 6, 10% missing, ten times the subjects", timings(times),
    relative_cost(times, "20,000", "2,000", at_most = 12),
    if (file.exists("/proc/self/status")) {
      growth <- peak_memory(large, regress_array) / peak_memory(small, regress_array)
      figure("memory of 20,000 over 2,000", growth, at_most = 12)
    }
  )
}
