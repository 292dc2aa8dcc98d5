# Real samples, from suggested packages.

package_data <- function(name, package, file = name) {
  testthat::skip_if_not_installed(package)
  found <- new.env()
  utils::data(list = file, package = package, envir = found)
  found[[name]]
}

# 4 x 9 x 6435: four spectral bands at each pixel of a 3 x 3 patch.
landsat <- function() {
  cells <- t(package_data("Satellite", "mlbench")[1:36])
  array(cells, c(4, 9, ncol(cells)), list(paste0("band", 1:4), paste0("pixel", 1:9), NULL))
}

# 7 x 6 x 312: log laboratory values at each patient's first six visits.
pbc <- function() {
  testthat::skip_if_not_installed("survival")
  visits <- survival::pbcseq
  labs <- c("bili", "chol", "albumin", "alk.phos", "ast", "platelet", "protime")
  visits$visit <- stats::ave(visits$day, visits$id, FUN = rank)
  log(matrix_sample(visits[visits$visit <= 6, ], id = "id", col = "visit", value = labs))
}

# 5 x 12 x 136: monthly weather, a year an observation.
sonnblick <- function() package_data("weather", "robustmatrix")

# 18 x 25 x 174: features of handwriting tasks, two of them made from others.
darwin <- function() package_data("darwin", "robustmatrix")
