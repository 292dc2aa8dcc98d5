expect_same_fit <- function(one, other) {
  expect_equal(logLik(one), logLik(other), tolerance = 1e-8)
  expect_equal(one$covariance$boundary, other$covariance$boundary)
  tables <- lapply(list(one, other), function(fit) coef(summary(fit)))
  parameters <- lapply(list(one, other), tidy, effects = "covariance")
  expect_equal(tables[[1]][, 1:2], tables[[2]][, 1:2], tolerance = 1e-6)
  expect_equal(parameters[[1]]$estimate, parameters[[2]]$estimate, tolerance = 1e-6)
  # The equations' Hessian is from differences.
  expect_equal(tables[[1]][, "df"], tables[[2]][, "df"], tolerance = 1e-4)
  expect_equal(parameters[[1]]$std.error, parameters[[2]]$std.error, tolerance = 1e-4)
}

test_that("the solvers agree on any model that suits both", {
  set.seed(1)
  for (model in trial_models) {
    for (method in c("REML", "ML")) {
      plots <- simulate_trial(
        sample(9:11, 1), 6, 20,
        sites = 2, gaps = sample(c(0, 0.2), 1), nugget = sample(c(0, 0.6), 1)
      )
      inference <- if (method == "REML") "kenward-roger" else "satterthwaite"
      fit <- function() model(plots, method = method, inference = inference)
      expect_same_fit(with_solver("equations", fit()), with_solver("blocks", fit()))
    }
  }
})

# The figures are from a dense calculation in plain R, which agrees with ASReml's printed digits.
test_that("the solvers agree where the factor has many supernodes", {
  set.seed(8)
  plots <- simulate_trial(8, 8, 80, sites = 4, gaps = 0.1)
  expect_same_fit(
    with_solver("equations", trial_models$nugget(plots)),
    with_solver("blocks", trial_models$nugget(plots))
  )
})

test_that("the equations give ASReml's fit of a field with gaps", {
  plots <- transform(nlme::Wheat2, row = round(latitude / 4.3), col = round(longitude / 1.2))
  fit <- with_solver("equations", fit_field(yield ~ variety, plots))
  expect_equal(-2 * fit$loglik, 1107.4109, tolerance = 1e-7)
  expect_equal(unname(fit$row_parameters), c(48.7128, 0.437465), tolerance = 1e-5)
})

test_that("the equations give nlme's fit of nested terms", {
  oats <- as.data.frame(nlme::Oats)[-c(3, 17, 40, 41, 66), ]
  fit <- with_solver("equations", matnorm_lm(yield ~ Variety + nitro + (1 | Block / Variety), oats))
  peer <- nlme::lme(yield ~ Variety + nitro, oats, ~ 1 | Block / Variety)
  expect_equal(fit$loglik, peer$logLik, tolerance = 1e-8)
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-4)
  # From lme4 with lmerTest.
  expect_equal(coef(summary(fit))["nitro", "df"], 48.244, tolerance = 1e-4)
})

test_that("predictions, errors and outliers are the same by either solver", {
  set.seed(2)
  plots <- simulate_trial(10, 6, 20, sites = 2)
  is_new <- runif(nrow(plots)) < 0.1
  new <- transform(plots[is_new, ], y = NA_real_, z = NA_real_)
  for (model in trial_models[c("nugget", "groups", "responses", "visits")]) {
    fit <- with_solver("blocks", model(plots[!is_new, ]))
    read <- function() {
      list(
        ranef(fit), tidy(fit, effects = "random"), cell_contributions(fit),
        predict(fit, transform(new, day = row + w / 3), type = "conditional", se.fit = TRUE)
      )
    }
    expect_equal(with_solver("equations", read()), with_solver("blocks", read()), tolerance = 1e-7)
  }
})

test_that("draws from the equations have the fitted covariance", {
  set.seed(3)
  fit <- with_solver("blocks", trial_models$nugget(simulate_trial(10, 6, 20, gaps = 0.1)))
  draws <- as.matrix(with_solver("equations", simulate(fit, 200))) - fitted(fit)
  whitened <- backsolve(chol(getVarCov(fit, type = "marginal")), draws, transpose = TRUE)
  expect_equal(mean(whitened^2), 1, tolerance = 0.05)
})

test_that("a field may have more plots than a block can hold", {
  set.seed(4)
  plots <- simulate_trial(130, 42, 30, gaps = 0.05, nugget = 0)
  fit <- fit_field(y ~ block + (1 | gen), plots)
  parameters <- tidy(fit, effects = "covariance")
  rho <- parameters[endsWith(parameters$term, "rho"), ]
  expect_true(fit$converged)
  expect_lt(max(abs(rho$estimate - c(0.7, 0.5)) / rho$std.error), 3)
  expect_equal(dim(ranef(fit)$gen), c(30, 1))
  # At the REML estimate, r' V^-1 r is the residual degrees of freedom.
  expect_equal(sum(residuals(fit, "whitened")^2), fit$df.residual, tolerance = 1e-5)
})

test_that("the solvers agree under a relation, singular or not", {
  set.seed(5)
  plots <- simulate_trial(10, 8, 20, gaps = 0.1)
  for (markers in c(12, 60)) {
    relation <- `dimnames<-`(genomic_relation(24, markers), list(24:1, 24:1))
    random <- random_effect(~ 1 | gen, relation = relation)
    models <- list(
      function() fit_field(y ~ x, plots, random = random, nugget = TRUE),
      function() matnorm_lm(cbind(y, z) ~ (1 | block), plots, random = random)
    )
    for (model in models) {
      fit <- with_solver("equations", model())
      expect_same_fit(fit, with_solver("blocks", model()))
      read <- function() tidy(fit, effects = "random")
      expect_equal(with_solver("equations", read()), with_solver("blocks", read()))
    }
  }
})

test_that("the factor's entries are counted, and too many are refused", {
  set.seed(6)
  links <- matrix(runif(900) < 0.04, 30)
  equations <- (links | t(links)) * 0.01 + diag(30)
  order <- sample(30)
  at <- which(equations != 0, arr.ind = TRUE)
  expect_equal(
    cpp_count_factor_entries(at[, 1] - 1L, c(0, cumsum(tabulate(at[, 2]))), order - 1L, Inf),
    sum(chol(equations[order, order]) != 0)
  )
  crossed <- data.frame(a = gl(4e4, 6), b = sample(gl(4e4, 6)), y = rnorm(24e4))
  expect_error(matnorm_lm(y ~ (1 | a) + (1 | b), crossed), "80,000 effects, so closely linked")
})

test_that("the equations refuse terms that the data cannot tell apart", {
  set.seed(7)
  plots <- transform(simulate_trial(10, 6, 20), copy = gen)
  fit <- function(formula) with_solver("equations", matnorm_lm(formula, plots))
  expect_error(fit(y ~ (1 | gen) + (1 | copy)), "cannot tell `(1 | gen)` and", fixed = TRUE)
  expect_error(fit(y ~ block + (1 | gen) + (1 | block)), "`(1 | block)` unidentified", fixed = TRUE)
})

test_that("a field whose correlation is 1 keeps its likelihood and its predicted effects", {
  set.seed(2)
  plots <- expand.grid(row = 1:30, col = 1:9)
  plots$gen <- sample(gl(90, 3))
  plots$y <- rnorm(9)[plots$col] + rnorm(90)[plots$gen] + rnorm(270)
  fit <- quietly(matnorm_lm(
    y ~ (1 | gen), plots,
    row = "row", col = "col", row_structure = "ar1", col_structure = "identity", nugget = TRUE
  ))
  # The field is then an effect for each column.
  columns <- matnorm_lm(y ~ (1 | gen) + (1 | col), plots)
  expect_identical(fit$row_parameters[["rho"]], 1)
  expect_equal(fit$loglik, columns$loglik)
  expect_equal(ranef(fit)$gen, ranef(columns)$gen, tolerance = 1e-4)
})
