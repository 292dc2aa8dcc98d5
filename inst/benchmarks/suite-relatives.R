# matnorm_lm() with a `relation`. The peers run where they are installed: sommer with its data in
# enhancer, and the program `gemma`.

suite_relatives <- function() {
  has <- function(peer) requireNamespace(peer, quietly = TRUE)
  rbind(if (has("sommer") && has("enhancer")) measure_cpdata(), measure_many_relatives())
}

fit_relatives <- function(formula, lines, relation) {
  genetic <- random_effect(~ 1 | id, relation = relation)
  summary(matnorm_lm(formula, lines, id = "id", random = genetic))
}

measure_cpdata <- function() {
  sets <- new.env()
  utils::data("DT_cpdata", package = "enhancer", envir = sets)
  traits <- c("color", "Yield", "FruitAver", "Firmness")
  lines <- data.frame(id = sets$DT_cpdata$id, scale(sets$DT_cpdata[traits]))
  relation <- sommer::A.mat(sets$GT_cpdata) + diag(2e-4, nrow(lines))
  cells <- data.frame(id = lines$id, trait = gl(4, nrow(lines), labels = traits))
  cells$y <- unlist(lines[traits])
  cells <- stats::na.omit(cells)
  inverse <- structure(Matrix::Matrix(solve(relation), sparse = TRUE), inverse = TRUE)
  scope <- list2env(list(inverse = inverse), parent = asNamespace("sommer"))
  genetic <- stats::as.formula("~ vsm(usm(trait), ism(id), Gu = inverse)", scope)
  errors <- stats::as.formula("~ vsm(usm(trait), ism(id))", scope)
  times <- race(
    matnorm_lm = fit_relatives(cbind(color, Yield, FruitAver, Firmness) ~ 1, lines, relation),
    sommer = sommer::mmes(y ~ 0 + trait, genetic, errors, cells, verbose = FALSE)
  )
  ours <- times$answers$matnorm_lm$coefficients
  gap <- max(abs(times$answers$sommer$b[, 1] - ours[, "Estimate"]) / ours[, "Std. Error"])
  report(
    "DT_cpdata, four traits", timings(times),
    speed_up(times, "matnorm_lm", "sommer", at_least = 10),
    figure("largest gap in the estimates", gap, "errors")
  )
}

# Families of 20, with five traits that are half genetic.
simulate_relatives <- function(count, markers = 3000) {
  set.seed(1)
  families <- matrix(stats::rnorm(count / 20 * markers), ncol = markers)
  genotypes <- families[rep_len(seq_len(count / 20), count), ] + stats::rnorm(count * markers)
  genotypes <- scale(genotypes) / sqrt(markers)
  rownames(genotypes) <- paste0("g", seq_len(count))
  draw <- function(rows, rho) {
    matrix(stats::rnorm(5 * rows), rows) %*% chol((1 - rho) * diag(5) + rho)
  }
  traits <- genotypes %*% draw(markers, 0.5) + draw(count, 0.2)
  list(relation = tcrossprod(genotypes), lines = data.frame(id = rownames(genotypes), traits))
}

# A function that runs GEMMA on files that are written once. It fits by REML and ML, and needs a
# marker to test.
gemma_runner <- function(sample) {
  folder <- tempfile()
  dir.create(folder)
  tables <- list(
    k = sample$relation, p = sample$lines[-1],
    g = t(c("marker", "A", "T", stats::rbinom(nrow(sample$lines), 2, 0.5)))
  )
  files <- file.path(folder, names(tables))
  Map(utils::write.table, tables, files, quote = FALSE, row.names = FALSE, col.names = FALSE)
  arguments <- c(paste0("-", names(tables), " ", files), "-lmm 1 -n 1 2 3 4 5 -outdir", folder)
  function() stopifnot(system2("gemma", arguments, stdout = FALSE, stderr = FALSE) == 0)
}

measure_many_relatives <- function(count = 2000) {
  sample <- simulate_relatives(count)
  calls <- alist(
    matnorm_lm = fit_relatives(cbind(X1, X2, X3, X4, X5) ~ 1, sample$lines, sample$relation),
    eigen = eigen(sample$relation, symmetric = TRUE)
  )
  # Processor time leaves out other programs.
  if (nzchar(Sys.which("gemma")) && !is_busy()) calls$GEMMA <- as.call(list(gemma_runner(sample)))
  times <- do.call(race, calls)
  report(
    paste("five traits,", count, "relatives"), timings(times),
    relative_cost(times, "matnorm_lm", "eigen", at_most = 1.3),
    if (!is.null(calls$GEMMA)) speed_up(times, "matnorm_lm", "GEMMA")
  )
}
