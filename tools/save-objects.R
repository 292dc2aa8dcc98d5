# Rscript tools/save-objects.R
# Saves one of everything that users can save, for the tests to open in every later release. Run it
# once for each new format.

library(matstein)

# A saved format is never rewritten.
save_once <- function(objects, version, folder = ".") {
  file <- file.path("tests/testthat/saved", folder, paste0("format-", version, ".rds"))
  if (file.exists(file)) {
    return(message("Keeping ", file))
  }
  dir.create(dirname(file), showWarnings = FALSE)
  saveRDS(objects, file)
}

set.seed(1)
x <- rmatnorm(30, M = 2, Psi = diag(3) + 1, Sigma = 0.5^abs(outer(1:4, 1:4, "-")))
rownames(x) <- c("a", "b", "c")
holed <- replace(x, sample(length(x), 20), NA)
moments <- matrix_moments(x)
shards <- matrix_shards(list(x[, , 1:10], x[, , 11:30]), read = identity)
fits <- list(
  plain = flipflop(x),
  holed = flipflop(holed, mean = "row", col_mask = -2, col_structure = "ar1"),
  weighted = flipflop(x, col_weights = 1:4, row_mask = diag(3) - 1 / 3, col_structure = "toeplitz"),
  regularised = flipflop(x, shrink = 0.1, col_structure = cov_sparse(0.1)),
  projected = projected_flipflop(x, "compound", "toeplitz"),
  heavy = fit_matt(x, df = 6),
  moments = flipflop(moments),
  shards = flipflop(shards)
)
save_once(list(x = x, fits = fits, moments = moments, shards = shards), fits$plain$format_version)

holed[1, 2, 1:4] <- 20
fit <- matnorm_mcd(holed, col_mask = -4)
save_once(list(fit = fit, outliers = matnorm_outliers(fit)), fit$search$format_version, "mcd")

set.seed(1)
groups <- rep(c("a", "b"), each = 20)
x <- rmatnorm(40, M = array(rep(c(0, 3), each = 120), c(2, 3, 40)), diag(2) + 1, diag(3))
x[, 3, 1:5] <- NA
fits <- list(
  linear = matnorm_da(x, groups, mean = "row", col_structure = "ar1", folds = 2),
  quadratic = matnorm_da(x, groups, "separate", df = 6, shrink = 0.1),
  mixture = matnorm_mixture(x, 1:2, col_mask = -1)
)
objects <- list(x = x, fits = fits, predictions = lapply(fits, predict))
save_once(objects, fits$linear$format_version, "groups")

subjects <- data.frame(id = 1:40, group = groups, age = stats::rnorm(40))
visits <- merge(subjects, data.frame(visit = 1:3))
visits[c("u", "v")] <- matrix(aperm(x, 3:1), ncol = 2)
complete <- x[, 1:2, ]
fits <- list(
  long = matnorm_lm(u ~ group * visit, visits, "id", col = "visit", inference = "kenward-roger"),
  responses = matnorm_lm(
    cbind(u, v) ~ poly(age, 2), visits, "id",
    col = "visit", col_structure = cov_ar1(c(0, 1, 2.5), TRUE), inference = "sandwich"
  ),
  array = matnorm_lm(complete ~ group + age, subjects),
  slopes = matnorm_lm(
    u ~ visit + (visit | id), visits, "id",
    col_structure = cov_ar1("visit"), weights = exp(age / 5)
  ),
  groups = matnorm_lm(
    cbind(u, v) ~ visit, visits, "id",
    col = "visit", col_structure = "ar1", group = "group", nugget = TRUE
  ),
  cells = matnorm_lm(cbind(u, v) ~ visit, visits, "id", col = "visit", separable = FALSE)
)
results <- lapply(fits, function(fit) {
  list(
    summary(fit)$coefficients, anova(fit), residuals(fit),
    predict(fit, visits[1:2, ], se.fit = TRUE)
  )
})
objects <- list(visits = visits, fits = fits, results = results)
save_once(objects, fits$long$format_version, "regression")
