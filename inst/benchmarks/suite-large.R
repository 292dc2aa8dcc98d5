# Regressions that are large in their cells, their coefficients or their subjects.

suite_large <- function() {
  rbind(
    measure_missing_cells(c(40, 40, 30)), measure_missing_cells(c(64, 256, 100)),
    measure_many_sites(),
    if (file.exists("/proc/self/status")) do.call(rbind, lapply(trial_forms, measure_many_subjects))
  )
}

test_array <- function(x) {
  fit <- matnorm_lm(x ~ group, data.frame(group = gl(2, 1, dim(x)[3])))
  list(summary(fit), stats::anova(fit))
}

measure_missing_cells <- function(shape) {
  x <- simulate_shape(shape)
  one <- replace(x, 1, NA)
  many <- replace(x, sample(length(x), 300), NA)
  times <- race(
    complete = test_array(x), `1 missing cell` = test_array(one),
    `300 missing cells` = test_array(many)
  )
  report(paste(paste(shape, collapse = " x "), "with summary and anova"), timings(times))
}

measure_many_sites <- function(n = 2000, sites = 150) {
  data <- expand.grid(visit = gl(6, 1), id = seq_len(n))
  data[c("arm", "site")] <- list(factor(data$id %% 2), factor(data$id %/% 2 %% sites))
  data$y <- stats::rnorm(n)[data$id] + stats::rnorm(6 * n)
  data <- data[as.integer(data$visit) <= 1 + stats::rgeom(n, 0.07)[data$id], ]
  fit <- function() {
    matnorm_lm(y ~ arm * visit + site, data, "id", col = "visit", inference = "sandwich")
  }
  times <- race(anova = stats::anova(fit()), summary = summary(fit()))
  report(
    "The sandwich, 2,000 subjects at 150 sites", timings(times),
    figure("the fit and its anova", times$seconds[["anova"]], "s", at_most = 3)
  )
}

trial_forms <- c("array", "responses", "long", "long with a random intercept")

# In a new process, whose peak takes in R itself and the data.
measure_many_subjects <- function(form) {
  worker <- parallel::makePSOCKcluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterExport(worker, c("proc_field", "fit_large_trial"))
  found <- parallel::clusterCall(worker, function(form) {
    seconds <- fit_large_trial(form)
    c(seconds, as.numeric(sub(" kB", "", proc_field("/proc/self/status", "VmHWM"))) * 1024 / 1e9)
  }, form)[[1]]
  report(
    paste("100,000 subjects of 3 x 8 cells with dropout:", form),
    figure("the fit and its summary", found[1], "s"),
    figure("peak memory of the process", found[2], "GB", at_most = 1)
  )
}

# The seconds that it takes.
fit_large_trial <- function(form, n = 1e5) {
  set.seed(1)
  x <- matstein::rmatnorm(n, 0, stats::toeplitz(0.5^(0:2)), stats::toeplitz(0.7^(0:7)))
  x <- x + rep(stats::rnorm(n), each = 24)
  x[slice.index(x, 2) > rep(1 + stats::rgeom(n, 0.03), each = 24)] <- NA
  visits <- data.frame(id = rep(seq_len(n), each = 8), visit = gl(8, 1), arm = gl(2, 8))
  fit <- if (form == "array") {
    function() matstein::matnorm_lm(x ~ arm, data.frame(arm = gl(2, 1, n)))
  } else if (form == "responses") {
    visits[c("a", "b", "c")] <- lapply(1:3, function(row) as.vector(x[row, , ]))
    function() matstein::matnorm_lm(cbind(a, b, c) ~ arm * visit, visits, "id", col = "visit")
  } else {
    cells <- data.frame(lapply(visits, rep, each = 3), lab = gl(3, 1), y = as.vector(x))
    formula <- y ~ 0 + lab:visit + lab:arm
    if (form != "long") formula <- y ~ 0 + lab:visit + lab:arm + (1 | id)
    function() matstein::matnorm_lm(formula, cells, "id", "lab", "visit")
  }
  system.time(summary(fit()))[["elapsed"]]
}
