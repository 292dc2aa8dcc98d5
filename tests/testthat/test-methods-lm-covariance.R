test_that("the accessors agree with nlme's", {
  data <- orthodont()[-c(4, 7, 50), ]
  fit <- fit_slopes(data = data)
  peer <- nlme::lme(
    distance ~ Sex * age, data, ~ age | Subject, control = list(opt = "optim", reltol = 1e-14)
  )
  same <- function(ours, theirs) expect_equal(ours, theirs, tolerance = 2e-3, ignore_attr = TRUE)
  same(fixef(fit), fixef(peer))
  same(getVarCov(fit), getVarCov(peer)[, ])
  same(sigma(fit), peer$sigma)
  same(as.matrix(ranef(fit)$Subject), as.matrix(ranef(peer)))
  for (type in c("marginal", "conditional")) {
    same(getVarCov(fit, "M02", type), getVarCov(peer, "M02", type)[[1]])
  }
  same(predict(fit, data[-1], type = "conditional"), c(fitted(peer)))
  same(residuals(fit), c(residuals(peer, level = 0)))
  serial <- nlme::gls(distance ~ Sex * age, orthodont(), nlme::corAR1(form = ~ 1 | Subject))
  for (structure in list("ar1", cov_ar1("age"))) {
    same(VarCorr(fit_growth(col_structure = structure))$residual, getVarCov(serial)[, ])
    same(getVarCov(fit_growth(col_structure = structure)), getVarCov(serial)[, ])
  }
  expect_refusal(ranef(fit_growth()), "no random effects")
  expect_refusal(getVarCov(fit, "nobody", "marginal"), "one subject")
})

test_that("predicted effects have the errors of the mixed-model equations", {
  data <- orthodont()[-c(4, 7, 50), ]
  fit <- fit_slopes(data = data)
  X <- model.matrix(fit)
  Z <- model.matrix(~ 0 + Subject, data)
  both <- cbind(X, Z, Z * data$age)
  equations <- crossprod(both) / sigma(fit)^2
  equations[-(1:4), -(1:4)] <- equations[-(1:4), -(1:4)] + kronecker(
    solve(getVarCov(fit)), diag(27)
  )
  table <- tidy(fit, effects = "random")
  expect_equal(
    table$estimate, solve(equations, crossprod(both, data$distance))[-(1:4)] / sigma(fit)^2,
    tolerance = 1e-6
  )
  expect_equal(table$std.error, unname(sqrt(diag(solve(equations)))[-(1:4)]), tolerance = 1e-6)
  expect_identical(table$level[1:27], levels(data$Subject))
})

test_that("with one response, the summary has covariances and errors in the data's units", {
  data <- orthodont()
  x <- matrix_sample(data, "Subject", col = "age", value = "distance")
  moments <- cov(t(x[1, , ]))
  # The errors of a Wishart matrix.
  errors <- sqrt((moments^2 + tcrossprod(diag(moments))) / 26)[lower.tri(moments, diag = TRUE)]
  for (fit in list(fit_growth(distance ~ factor(age)), matnorm_lm(x ~ 1))) {
    table <- summary(fit)$variances
    expect_equal(table$estimate, moments[lower.tri(moments, diag = TRUE)], tolerance = 1e-6)
    expect_equal(table$std.error, errors, tolerance = 1e-6)
    expect_equal(VarCorr(fit)$residual, moments, tolerance = 1e-6, ignore_attr = TRUE)
    expect_identical(
      tidy(fit, effects = "covariance")$term[1:2], c("Psi[distance,distance]", "Sigma[8,8]")
    )
    expect_output(print(fit, digits = 3), "Residual covariance:\n.*\n8 +5.93")
  }
})

test_that("prediction, residuals, draws and outliers follow every covariance", {
  withr::local_pdf(NULL)
  set.seed(1)
  for (case in sum_cases()) {
    fit <- refit_case(case)
    data <- case$data
    whole <- fitted_covariance(fit, data)
    r <- as.vector(residuals(fit))
    id <- rep(data$id, case$model$responses)
    expect_equal(as.vector(residuals(fit, "pearson")), r / sqrt(diag(whole)))
    distances <- as.vector(rowsum(r * solve(whole, r), id))
    expect_equal(as.vector(rowsum(as.vector(residuals(fit, "whitened"))^2, id)), distances)
    expect_equal(matnorm_outliers(fit)$distance, distances)
    expect_equal(matnorm_outliers(fit, data[rev(seq_len(nrow(data))), ])$distance, distances)
    expect_equal(unname(colSums(cell_contributions(fit), dims = 2)), distances)

    hidden <- which(data$visit == 3)
    new <- replace(data, "y1", list(replace(data$y1, hidden, NA)))
    found <- predict(fit, new, type = "conditional", se.fit = TRUE)
    slopes <- whole[hidden, -hidden] %*% solve(whole[-hidden, -hidden])
    left <- case$X[hidden, ] - slopes %*% case$X[-hidden, ]
    # A subject with no other value is conditioned on the fit's own.
    is_alone <- !id[hidden] %in% id[-hidden]
    expect_equal(
      as.vector(found$fit)[hidden][!is_alone],
      (case$y - r)[hidden][!is_alone] + drop(slopes %*% r[-hidden])[!is_alone]
    )
    variances <- diag(
      whole[hidden, hidden] - slopes %*% whole[-hidden, hidden] + left %*% vcov(fit) %*% t(left)
    )
    expect_equal(as.vector(found$se.fit)[hidden][!is_alone]^2, variances[!is_alone])
    interval <- predict(fit, data, se.fit = TRUE, interval = "prediction")
    upper <- if (is.list(interval$fit)) interval$fit$upr else interval$fit[, "upr"]
    expect_equal(
      as.vector(((upper - fitted(fit)) / qt(0.975, interval$df))^2 - interval$se.fit^2), diag(whole)
    )

    draws <- matrix(unlist(simulate(fit, 40, seed = 2)), ncol = 40) - as.vector(fitted(fit))
    expect_equal(mean(draws * solve(whole, draws)), 1, tolerance = 0.07)
    expect_output(print(summary(fit)), "Covariance parameters")
    expect_output(print(fit), "Residual covariance|Row covariance")
    expect_equal(range(unlist(lapply(plot(fit), diag))), c(1, 1))
    expect_length(plot(fit, "residuals")$residual, nobs(fit))
    expect_identical(tidy(unserialize(serialize(fit, NULL))), tidy(fit))
  }
  expect_refusal(matnorm_test(refit_case(sum_case(extra = "nugget"))), "one Kronecker product")
})

test_that("a subject's new times are predicted from the fit's own data", {
  set.seed(2)
  case <- sum_case(extra = "slope", residual = "own")
  new <- transform(case$data[case$data$id == 3, ][1, ], day = 200.5, y1 = NA)
  formula <- y1 ~ x + (day | id)
  fit <- quietly(matnorm_lm(formula, case$data, "id", col_structure = cov_ar1("day")))
  whole <- rbind(case$data[case$data$id == 3, ], new)
  expected <- utils::tail(predict(fit, whole, type = "conditional", se.fit = TRUE)$fit, 1)
  expect_equal(
    predict(fit, new[names(new) != "y1"], type = "conditional"), expected, ignore_attr = TRUE
  )
  stranger <- transform(new, id = 999)
  expect_equal(predict(fit, stranger, type = "conditional"), predict(fit, stranger))
})
