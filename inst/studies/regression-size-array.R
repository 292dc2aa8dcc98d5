# How often the default anova() of a regression rejects a true hypothesis at 5%, when it compares
# two groups in every cell. vignette("regression-methods") has the figures. Run it with
#   Rscript -e 'source(system.file("studies", "regression-size-array.R", package = "matstein"))'
# MATSTEIN_SAMPLES sets the number of samples of each kind.

library(matstein)

samples <- as.integer(Sys.getenv("MATSTEIN_SAMPLES", 1000))
subjects <- c(8, 12, 20, 40, 100)

as_table <- function(x, group) {
  cells <- stats::setNames(as.data.frame.table(x), c("row", "col", "id", "y"))
  cells$group <- group[cells$id]
  cells
}

# Each form of the data: its shapes, and the fit whose last term is the difference of the groups.
forms <- list(
  array = list(
    shapes = list(c(2, 2), c(4, 4), c(8, 8), c(16, 4), c(64, 16)),
    fit = function(x, group) matnorm_lm(x ~ group)
  ),
  `array by ML` = list(
    shapes = list(c(4, 4), c(64, 16)),
    fit = function(x, group) matnorm_lm(x ~ group, method = "ML")
  ),
  `array, a tenth missing` = list(
    shapes = list(c(2, 2), c(4, 4)),
    fit = function(x, group) {
      x[sample(length(x), length(x) / 10)] <- NA
      matnorm_lm(x ~ group)
    }
  ),
  `long table` = list(
    shapes = list(c(4, 4)),
    fit = function(x, group) {
      cells <- as_table(x, group)
      matnorm_lm(y ~ 0 + row:col + row:col:group, cells, id = "id", row = "row", col = "col")
    }
  )
)

ar1 <- function(order, rho) rho^abs(outer(seq_len(order), seq_len(order), "-"))

# NA where the fit is refused, or the test is not given.
p_value <- function(fit, shape, n) {
  x <- rmatnorm(n, 0, ar1(shape[1], 0.3), ar1(shape[2], 0.6))
  tryCatch(
    utils::tail(suppressWarnings(anova(fit(x, rep_len(0:1, n))))$`Pr(>F)`, 1),
    matstein_error = function(error) NA
  )
}

# The percentage rejected among the tests that were given, and in brackets that of the others.
rejection_rate <- function(n, fit, shape) {
  set.seed(n)
  found <- replicate(samples, p_value(fit, shape, n))
  rate <- sprintf("%.1f", 100 * mean(found < 0.05, na.rm = TRUE))
  if (anyNA(found)) sprintf("%s (%.0f)", rate, 100 * mean(is.na(found))) else rate
}

write_row <- function(...) cat("|", paste(c(...), collapse = " | "), "|\n")

write_row("Data", "Cells", subjects)
for (name in names(forms)) {
  for (shape in forms[[name]]$shapes) {
    rates <- vapply(subjects, rejection_rate, "", forms[[name]]$fit, shape)
    write_row(name, paste(shape, collapse = " x "), rates)
  }
}
