# Field trials, and the same fit by either solver.

# Runs `code` with one solver for every model that can be given to it.
with_solver <- function(solver, code) {
  space <- asNamespace("matstein")
  rule <- space$prefers_equations
  set_rule <- function(rule) {
    unlockBinding("prefers_equations", space)
    assign("prefers_equations", rule, space)
    lockBinding("prefers_equations", space)
  }
  withr::defer(set_rule(rule))
  set_rule(function(terms, records, blocks) solver == "equations" && anyDuplicated(blocks) > 0)
  suppressMessages(code)
}

# Plots in AR(1) by AR(1) fields, with varieties, blocks of rows and a nugget. `gaps` is the share
# of plots that are absent.
simulate_trial <- function(rows, cols, varieties, sites = 1, gaps = 0, nugget = 0.6) {
  plots <- expand.grid(row = seq_len(rows), col = seq_len(cols), site = factor(seq_len(sites)))
  count <- nrow(plots)
  root <- function(order, rho) chol(rho^abs(outer(seq_len(order), seq_len(order), "-")))
  field <- replicate(sites, {
    crossprod(root(rows, 0.7), matrix(rnorm(rows * cols), rows)) %*% root(cols, 0.5)
  })
  plots$gen <- factor(sample(rep_len(seq_len(varieties), count)))
  plots$block <- factor(ceiling(4 * plots$row / rows))
  plots$x <- rnorm(count)
  plots$w <- runif(count, 0.5, 2)
  genetic <- rnorm(varieties)[plots$gen]
  plots$y <- as.vector(field) + genetic + rnorm(4, sd = 0.5)[plots$block] + nugget * rnorm(count)
  plots$z <- 30 * (0.5 * genetic + rnorm(varieties)[plots$gen] + rnorm(count))
  plots[runif(count) >= gaps, ]
}

fit_field <- function(formula, plots, ...) {
  matnorm_lm(
    formula, plots,
    row = "row", col = "col", row_structure = "ar1", col_structure = "ar1", ...
  )
}

# Each fits a model to simulate_trial(), with any further arguments.
trial_models <- list(
  field = function(plots, ...) fit_field(y ~ x, plots, id = "site", ...),
  varieties = function(plots, ...) fit_field(y ~ x + (1 | gen), plots, id = "site", ...),
  nugget = function(plots, ...) {
    fit_field(y ~ x + (1 | gen) + (1 | block), plots, id = "site", nugget = TRUE, ...)
  },
  groups = function(plots, ...) {
    fit_field(y ~ site + (1 | gen), plots, id = "site", group = "site", weights = w, ...)
  },
  nested = function(plots, ...) matnorm_lm(y ~ x + (1 | site / block) + (x | gen), plots, ...),
  factor = function(plots, ...) {
    matnorm_lm(
      y ~ block, plots,
      group = "site", random = random_effect(~ 0 + block | gen, cov_factor(1)), ...
    )
  },
  responses = function(plots, ...) matnorm_lm(cbind(y, z) ~ x + (1 | gen), plots, ...),
  visits = function(plots, ...) {
    plots$day <- plots$row + plots$w / 3
    matnorm_lm(
      y ~ x + (1 | gen) + (1 | site:col), plots,
      id = c("site", "col"), col = "row", col_structure = cov_ar1("day"), ...
    )
  },
  series = function(plots, ...) {
    rows <- random_effect(~ 0 + factor(row) | site:col, "ar1")
    matnorm_lm(y ~ 1 + (1 | gen), plots, random = rows, ...)
  }
)
