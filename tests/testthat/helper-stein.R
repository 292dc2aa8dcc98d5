# A 2 x 3 case whose factors are not diagonal and have determinants far from 1.
wide_psi <- matrix(c(1.5, 0.6, 0.6, 2), 2)
wide_sigma <- 0.5^abs(outer(1:3, 1:3, "-"))
wide_point <- matrix(c(0.3, -1.2, 0.8, 0.5, -0.4, 1.1), 2)

with_line_names <- function(square, labels) structure(square, dimnames = list(labels, labels))

cell_covariance <- function(x) stats::cov(t(matrix(x, nrow(x) * ncol(x))))

squared_norms <- function(x) colSums(x^2, dims = 2)

expect_mean <- function(terms, expected) {
  testthat::expect_lt(abs(mean(terms) - expected), 4 * stats::sd(terms) / sqrt(length(terms)))
}

expect_within_se <- function(estimate, expected) {
  testthat::expect_lt(max(abs(estimate - expected) / attr(estimate, "se")), 4)
}

# The graphics calls that `code` makes, each as the list of its arguments, named for its routine.
recorded_drawing <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  routines <- vapply(calls, function(call) toString(call[[1]]$name), "")
  stats::setNames(lapply(calls, `[`, -1), routines)
}
