test_that("a field's map and variogram are those of its conditional residuals", {
  withr::local_pdf(NULL)
  plots <- transform(nlme::Wheat2, row = round(latitude / 4.3), col = round(longitude / 1.2))
  plots <- plots[plots$col <= 12, ]
  fit <- suppressMessages(matnorm_lm(
    yield ~ 1 + (1 | Block), plots,
    row = "row", col = "col", row_structure = "identity", col_structure = "ar1"
  ))
  residuals <- plots$yield - coef(fit) - ranef(fit)$Block[as.character(plots$Block), 1]
  map <- plot(fit, "field")[, , 1]
  expect_equal(map[cbind(as.character(plots$row), as.character(plots$col))], residuals)
  apart <- function(x) abs(outer(x, x, "-"))
  expected <- tapply(apart(residuals)^2 / 2, list(apart(plots$row), apart(plots$col)), mean)
  variogram <- plot(fit, "variogram")
  expect_equal(variogram, expected[rownames(variogram), colnames(variogram)])
  growth <- matnorm_lm(distance ~ age, nlme::Orthodont, id = "Subject", col = "age")
  expect_error(plot(growth, "field"), "for a field", class = "matstein_error")
})
