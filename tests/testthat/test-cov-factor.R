loadings <- cbind(c(0.9, 0.8, 0.7, 0.6, 0.5, 0.7), c(0, 0.5, -0.4, 0.6, -0.5, 0.1))
specific <- c(0.4, 0.3, 0.5, 0.4, 0.6, 0.5)

factor_case <- function(order, rank) {
  is_free <- lower.tri(matrix(0, order, rank), diag = TRUE)
  list(
    structure = cov_factor(rank),
    at = c(loadings[seq_len(order), seq_len(rank)][is_free], specific[seq_len(order)]),
    formula = function(p) {
      tcrossprod(replace(0 * is_free, is_free, p[seq_len(sum(is_free))])) + diag(tail(p, order))
    }
  )
}

# With one row, this is the usual factor analysis.
fit_table <- function(y, rank, ...) {
  flipflop(array(t(y), c(1, rev(dim(y)))), col_structure = cov_factor(rank), ...)
}

draw_table <- function(n, covariance) matrix(rnorm(n * nrow(covariance)), n) %*% chol(covariance)

test_that("the derivatives are right, alone and as a mode", {
  set.seed(1)
  one <- factor_case(4, 1)
  expect_derivatives(one)
  expect_derivatives(factor_case(6, 2))
  expect_derivatives(list(
    structure = cov_kronecker(c(2, 4), list("compound", cov_factor(1))),
    at = c(2, 0.3, one$at[-1]),
    formula = function(p) {
      kronecker(one$formula(c(sqrt(1 - p[6]), p[-(1:2)])), p[1] * (diag(1 - p[2], 2) + p[2]))
    }
  ))
})

test_that("the fit is that of factanal(), in any units", {
  set.seed(2)
  y <- draw_table(300, tcrossprod(loadings) + diag(specific))
  for (rank in 1:2) {
    peer <- factanal(y, rank, control = list(opt = list(factr = 10)))
    fit <- suppressMessages(fit_table(y %*% diag(10^(-2:3)), rank))
    shares <- tail(fit$col_parameters, 6) / diag(fit$Sigma_hat)
    expect_equal(unname(shares), unname(peer$uniquenesses), tolerance = 1e-4)
  }
  expect_named(fit$col_parameters[c(1, 7, 12)], c("loading[1,1]", "loading[2,2]", "specific[1]"))
  expect_true(all(fit$col_parameters[c(1, 7)] > 0))
  expect_output(print(fit), "factor-analytic, rank 2")
})

test_that("no start of a general optimiser does better, with too many factors or too few", {
  set.seed(3)
  for (trial in 1:8) {
    case <- factor_case(6, 1 + trial %% 2)
    y <- draw_table(25, crossprod(matrix(rnorm(6 * 12), 12)))
    scatter <- cov(y) * 24 / 25
    loss <- function(p) {
      member <- case$formula(c(head(p, -6), tail(p, 6)^2))
      c(determinant(member)$modulus) + sum(solve(member) * scatter)
    }
    best <- min(replicate(4, nlminb(rnorm(length(case$at), sd = 2), loss)$objective))
    fit <- suppressMessages(fit_table(y, case$structure$rank))
    expect_gt(fit$loglik, -25 / 2 * (best + 6 * log(2 * pi)) - 1e-6)
  }
})

test_that("a Heywood case ends on the boundary, and says so", {
  set.seed(4)
  y <- draw_table(500, matrix(c(1, 0.8, 0.8, 0.8, 1, 0.45, 0.8, 0.45, 1), 3))
  expect_message(fit <- fit_table(y, 1), "Heywood case.*column 1 is 0")
  expect_identical(fit$col_parameters[["specific[1]"]], 0)
  # The others are then independent regressions on the first.
  variances <- sapply(list(y[, 1] ~ 1, y[, 2] ~ y[, 1], y[, 3] ~ y[, 1]), function(model) {
    mean(residuals(lm(model))^2)
  })
  expect_equal(fit$loglik, -250 * sum(log(2 * pi * variances) + 1))
  fit <- suppressMessages(flipflop(array(t(y), c(3, 1, 500)), row_structure = cov_factor(1)))
  errors <- sqrt(diag(vcov(fit)))[paste0("Psi.specific[", 1:3, "]")]
  expect_equal(unname(errors), c(NA, variances[-1] * sqrt(2 / 500)), tolerance = 1e-6)
})

test_that("missing cells and standard errors agree with the dense likelihood", {
  set.seed(5)
  case <- factor_case(4, 1)
  x <- rmatnorm(150, Psi = diag(2) + 1, Sigma = case$formula(case$at))
  x[sample(length(x), 120)] <- NA
  expect_error(flipflop(x, row_structure = cov_factor(1)), "more parameters .* 2 rows, which has 3")
  x <- aperm(x, c(2, 1, 3))
  fit <- flipflop(x, "zero", row_structure = case$structure, normalize = "first")
  loss <- function(p) {
    whole <- kronecker(matrix(c(1, p[9], p[9], p[10]), 2), case$formula(p[1:8]))
    sum(apply(x, 3, function(y) {
      root <- chol(whole[!is.na(y), !is.na(y)])
      sum(log(diag(root)) + backsolve(root, y[!is.na(y)], transpose = TRUE)^2 / 2)
    }))
  }
  at <- coef(fit)[-9]
  expect_lt(max(abs(apply(1e-5 * diag(10), 2, function(h) loss(at + h) - loss(at - h)))), 1e-7)
  expect_equal(vcov(fit)[-9, -9], solve(optimHess(at, loss)), tolerance = 1e-3)
  limits <- confint(fit)[-9, ]
  expect_true(all(limits[, 1] < at & at < limits[, 2]))
})

test_that("masks, products and nesting work", {
  set.seed(6)
  x <- rmatnorm(80, Psi = diag(2) + 1, Sigma = tcrossprod(loadings) + diag(specific))
  fit <- function(x, structure, ...) suppressMessages(flipflop(x, col_structure = structure, ...))
  one <- fit(x, cov_factor(1))
  expect_equal(fit(x, cov_factor(1), col_mask = -2)$loglik, fit(x[, -2, ], cov_factor(1))$loglik)
  modes <- cov_kronecker(c(2, 6), list("unstructured", cov_factor(1)))
  product <- fit(array(x, c(1, 12, 80)), modes)
  expect_equal(product$loglik, one$loglik)
  expect_true(all(is.finite(confint(product))))
  table <- anova(
    fit(x, "diagonal"), one, fit(x, cov_factor(2)), fit(x, "unstructured"),
    method = "chisq"
  )
  expect_equal(table$Df[-1], c(6, 5, 4))
  expect_output(print(anova(fit(x, "ar1"), one)), "not nested")
  expect_error(fit(x, cov_factor(4)), "`cov_factor\\(4\\)`.*`rank` of at most 3")
  expect_error(fit(x, cov_factor(1), col_mask = diag(6) - 1 / 6), "mixes columns")
  expect_error(cov_factor(0), "`rank`")
})

test_that("it needs fewer observations than columns", {
  set.seed(7)
  y <- draw_table(12, tcrossprod(rnorm(30)) + diag(30))
  fit <- suppressMessages(fit_table(y, 1))
  # At a maximum inside the range, the variances are those of the sample.
  expect_equal(diag(fit$Sigma_hat) * c(fit$Psi_hat), diag(cov(y)) * 11 / 12, tolerance = 1e-6)
})
