# The fit by filling, whatever the array's size.
fit_filled <- function(...) {
  usual <- suits_least_squares
  on.exit(utils::assignInNamespace("suits_least_squares", usual, "matstein"))
  utils::assignInNamespace("suits_least_squares", function(...) TRUE, "matstein")
  matnorm_lm(...)
}

test_that("filling gives the likelihood engine's fit, errors, tests and predictions", {
  set.seed(1)
  cells <- random_trial(3, 4, 24, 0.08)
  subjects <- trial_subjects(cells)
  x <- trial_array(cells) * c(1, 1e3, 1e-3)
  x[2, , 5] <- x[, 3:4, 6] <- NA
  new <- list(x = x[, , 4:7], g = subjects$g[4:7], age = c(0, 1, 2, -1))
  new$x[, , 1] <- NA
  for (case in list(c("REML", "unstructured"), c("ML", "unstructured"), c("REML", "toeplitz"))) {
    fits <- lapply(list(fit_filled, matnorm_lm), function(fitter) {
      fitter(x ~ g + age, subjects, method = case[1], col_structure = case[2])
    })
    expect_true(is_filled(fits[[1]]$design) && !is_filled(fits[[2]]$design))
    expect_same <- function(part, tolerance = 1e-6) {
      expect_equal(part(fits[[1]]), part(fits[[2]]), tolerance = tolerance)
    }
    expect_same(logLik, 1e-10)
    expect_same(function(fit) fit[c("Psi_hat", "Sigma_hat", "n_cells", "n_missing", "df.residual")])
    expect_same(function(fit) summary(fit)$coefficients[, "t value"])
    expect_same(function(fit) stats::cov2cor(vcov(fit)))
    expect_same(function(fit) residuals(fit, "whitened"))
    expect_same(function(fit) predict(fit, type = "conditional", se.fit = TRUE)[1:2])
    expect_same(function(fit) predict(fit, new, type = "conditional", se.fit = TRUE)[1:2])
    expect_same(function(fit) summary(fit)$coefficients[, "df"], 0.1)
    expect_same(function(fit) tidy(fit, effects = "covariance")$std.error, 0.1)
    expect_same(function(fit) anova(fit, L = 1:36)$DenDF, 0.1)
    expect_same(function(fit) {
      fit$inference <- "sandwich"
      list(summary(fit)$coefficients[, 3:4], anova(fit, L = names(coef(fit))[c(2, 14, 20)]))
    })
    expect_same(function(fit) {
      fit$inference <- "asymptotic"
      c(anova(fit)$`F value`, anova(fit, L = names(coef(fit))[c(2, 14, 20)])$`F value`)
    })
  }
})

test_that("a few missing cells leave a large array its default inference", {
  set.seed(2)
  subjects <- data.frame(g = gl(2, 15))
  x <- rmatnorm(30, 0, ar1(40, 0.5), ar1(40, 0.7))
  whole <- matnorm_lm(x ~ g, subjects)
  x[3, 4, 5] <- NA
  fit <- matnorm_lm(x ~ g, subjects)
  expect_true(fit$converged)
  expect_equal(anova(fit), anova(whole), tolerance = 0.01)
  # The other cells keep their least squares, and this one has lost a little.
  gaps <- abs(coef(fit) - coef(whole)) > 1e-10
  expect_named(which(gaps), c("3:4:(Intercept)", "3:4:g2"))
  expect_equal(which(is.na(residuals(fit, "whitened"))), which(is.na(x)))
  x[3, 4, 1:15] <- NA
  expect_error(matnorm_lm(x ~ g, subjects), "each cell can estimate", class = "matstein_error")
})
