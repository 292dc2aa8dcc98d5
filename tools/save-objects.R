# Rscript tools/save-objects.R
# Saves one of everything that users can save, for tests/testthat/test-saved.R to open in every
# later release. Run it once for each new format.

library(matstein)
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
file <- file.path("tests/testthat/saved", paste0("format-", fits$plain$format_version, ".rds"))
if (file.exists(file)) stop(file, " exists, and a saved format is never rewritten.")
saveRDS(list(x = x, fits = fits, moments = moments, shards = shards), file)
