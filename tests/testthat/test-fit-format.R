# Each file holds what tools/save-objects.R saved in one format.
for (file in list.files(test_path("saved"), "[.]rds$", full.names = TRUE)) {
  saved <- readRDS(file)

  test_that(paste("fits in", basename(file), "behave as fresh ones do"), {
    withr::local_pdf(NULL)
    for (fit in saved$fits) {
      fresh <- update(fit)
      uses <- list(coef, logLik, plot, function(fit) simulate(fit, seed = 1)[[1]])
      if (is.array(fit$data)) {
        uses <- c(uses, fitted, residuals, predict, function(fit) vcov(fit, replicates = 3))
      }
      for (use in uses) {
        expected <- withr::with_seed(1, use(fresh))
        expect_equal(withr::with_seed(1, use(fit)), expected, tolerance = 1e-5)
      }
      expect_output(print(summary(fit)), "fit to 30 observations")
    }
  })

  test_that(paste("moments and shards in", basename(file), "fit and merge"), {
    expect_factors(flipflop(c(saved$moments, matrix_moments(saved$x))), plain_flipflop(saved$x))
    expect_factors(flipflop(saved$shards), plain_flipflop(saved$x))
    expect_error(anova(saved$fits$plain, saved$fits$moments, saved$fits$shards), NA)
  })
}

for (file in list.files(test_path("saved", "mcd"), full.names = TRUE)) {
  test_that(paste("the MCD in", basename(file), "still opens and scores"), {
    saved <- readRDS(file)
    fit <- saved$fit
    withr::local_pdf(NULL)
    expect_equal(matnorm_outliers(fit), saved$outliers)
    expect_equal(colSums(cell_contributions(fit), dims = 2), saved$outliers$distance)
    expect_output(print(summary(fit)), "MCD fit to 30 observations")
    expect_equal(c(nrow(plot(fit)), glance(fit)$nobs), c(30, 30))
    expect_equal(tidy(fit)$estimate, unname(coef(fit)))
    expect_true(all(update(fit, calibrate = FALSE)$outlier[1:4]))
  })
}

for (file in list.files(test_path("saved", "regression"), full.names = TRUE)) {
  test_that(paste("the regressions in", basename(file), "still test and predict"), {
    saved <- readRDS(file)
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      predictions <- predict(fit, saved$visits[1:2, ], se.fit = TRUE)
      found <- list(summary(fit)$coefficients, anova(fit), residuals(fit), predictions)
      expect_equal(found, saved$results[[name]])
    }
  })
}

test_that("a fit from a later release is refused", {
  fit <- flipflop(random_sample(2, 3, 10))
  fit$format_version <- 99L
  expect_refusal(print(fit), "format 99.*Update the package")
})

test_that("a saved fit holds no model, and a migrated one gives the model that format 1 held", {
  for (fit in readRDS(test_path("saved", "format-1.rds"))$fits) {
    expect_null(update(fit)$model)
    expect_equal(read_fit(fit)$specification, update(fit)$specification)
    expect_equal(as_fit(fit)$model$mean, fit$model$mean)
    expect_equal(as_fit(fit)$model$cols$weights$matrix, fit$model$cols$weights$matrix)
  }
})

test_that("a regression of format 1 reads new responses, or refuses those that it cannot", {
  saved <- readRDS(test_path("saved", "regression", "format-1.rds"))
  fit <- saved$fits$responses
  lines <- saved$visits[row.names(model.frame(fit)), ]
  expect_equal(predict(fit, lines, "conditional"), predict(fit, type = "conditional"))
  attr(fit$terms, "predvars")[[2]] <- quote(cbind(u / max(u, na.rm = TRUE), v))
  expect_refusal(predict(fit, lines, "conditional"), "depends on other lines")
})
