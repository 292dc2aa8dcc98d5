# The paper's bound, the Stein kernel's and the lower one at identity scales, from their formulas
# outside the package.
test_that("the reference table holds", {
  table <- rbind(
    c(20, 1, 1, 0.5270463, 0.1141500, 0.03156509),
    c(20, 3, 2, 18.97367, 0.4838739, 0.03156509),
    c(100, 4, 9, 130.9158, 0.4056814, 0.00604713),
    c(1000, 10, 10, 100.1002, 0.1064719, 0.00059904)
  )
  for (row in asplit(table, 1)) {
    bound <- matt_bound(row[1], diag(row[2]), diag(row[3]))
    ratios <- c(bound$paper, bound$kernel, bound$lower) / c(row[4:6])
    expect_equal(ratios, rep(1, 3), tolerance = 1e-5)
  }
})

test_that("each variant has its value and its range", {
  df <- c(1.5, 2, 3, 4, 4.5, 5)
  valid <- colSums(!is.na(expect_silent(matt_bound(df, 1, 1))))
  expect_equal(valid[-1], c(
    paper = 4, paper_df4 = 2, paper_df5 = 1, paper_moments = 4, paper_vector = 2,
    paper_vector_simple = 2, paper_scalar = 4, paper_asymptote = 6, kernel = 2, upper = 4, lower = 6
  ))
  bound <- matt_bound(10, diag(3), 1)
  # The paper's formulas at 10 degrees of freedom, and the lower bound to four digits.
  constant <- (3 + 60 / 8 + 1500 / 48) / 81
  expect_equal(unname(unlist(bound[3:9])), c(
    4.878 * 0.9 / sqrt(0.6), 8.449 * 0.9 / sqrt(0.8), sqrt(3) + sqrt(3.75),
    sqrt(2 / pi * constant), sqrt(2 / pi * 24) / 6, NA, 0.01144
  ), tolerance = 1e-4)
  expect_gt(bound$upper, bound$paper_vector)
  expect_identical(bound$upper, bound$kernel)
  expect_identical(matt_bound(10, diag(2), diag(2))$paper_vector, NA_real_)
})

test_that("the bounds scale with the data and survive transposition", {
  bound <- matt_bound(c(3, 30), wide_psi, wide_sigma)
  expect_equal(matt_bound(c(3, 30), 4 * wide_sigma, 9 * wide_psi)[-1] / 6, bound[-1] / 1)
  top <- sqrt(eigen(kronecker(wide_sigma, wide_psi))$values[1])
  expect_equal(bound$kernel, top * matt_bound(c(3, 30), diag(2), diag(3))$kernel)
})

test_that("the exact distance for one cell lies in the bracket", {
  for (df in c(2.5, 4.5, 20, 500)) {
    gap <- function(x) pt(-x, df) - pnorm(-x)
    exact <- 2 * integrate(function(x) abs(gap(x)), 0, Inf, rel.tol = 1e-10)$value
    bound <- matt_bound(df, 1, 1)
    # The distribution functions cross only at zero, so the lower bound is attained.
    expect_equal(bound$lower, exact, tolerance = 1e-7)
    expect_lt(exact, bound$upper)
  }
})

test_that("the lower bound keeps its digits at large df", {
  lower <- matt_bound(c(1000 - 1e-9, 1000, 1e15, 1e300), 1, 1)$lower
  expect_equal(lower[1], lower[2], tolerance = 1e-10)
  expect_equal(lower[3:4] * c(1e15, 1e300), rep(0.75 * sqrt(2 / pi), 2))
})

test_that("the Stein kernel and its discrepancy agree with simulation", {
  set.seed(1)
  y <- rmatt(1e5, 14, 0, diag(3), diag(2))
  kernel <- function(j, k) (14 * (j == k) + colSums(y[, j, ] * y[, k, ])) / (14 + 3 - 2)
  # E Y[1, 1] g(Y) is the mean of the kernel's first row against the gradient in Y's first row.
  phase <- y[1, 1, ] + 0.5 * y[1, 2, ] - 0.3 * y[2, 1, ]
  expect_mean(y[1, 1, ] * sin(phase) - (kernel(1, 1) + 0.5 * kernel(1, 2)) * cos(phase), 0)
  squares <- 3 * ((kernel(1, 1) - 1)^2 + (kernel(2, 2) - 1)^2 + 2 * kernel(1, 2)^2)
  expect_mean(squares, kernel_discrepancy(14, 3, 2)^2)
  norm_gap <- mean(sqrt(squared_norms(y))) - sqrt(2) * gamma(3.5) / gamma(3)
  expect_lt(norm_gap, matt_bound(14, diag(3), diag(2))$upper)
})

test_that("the plot draws the bounds that exist, in order of df", {
  bound <- matt_bound(c(4, 3), diag(2), diag(2))
  drawing <- recorded_drawing(plot(bound))
  expect_identical(drawing$C_text[[2]], c("paper", "upper", "lower"))
  expect_equal(drawing$C_plotXY[[1]]$y, rev(bound$paper))
  expect_refusal(plot(bound, "kernel"), "is NA")
  expect_refusal(plot(bound, "best"), "`which`")
})

test_that("a df without a distance is refused", {
  for (df in list(1, c(5, 0.5), NA, Inf)) expect_refusal(matt_bound(df, 1, 1), "`df`.*above 1")
})
