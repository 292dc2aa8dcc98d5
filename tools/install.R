# Rscript tools/install.R
# Installs matstein and what it needs, and fits the Landsat data.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), ".."))
source("tools/setup.R")

install_missing(c(build_requirements(), any_version("mlbench")))
install_checkout(writable_library())

library(matstein)
data(Satellite, package = "mlbench")
labels <- list(paste0("band", 1:4), paste0("pixel", 1:9), NULL)
landsat <- array(t(Satellite[1:36]), c(4, 9, nrow(Satellite)), labels)
cat("\nLandsat: four spectral bands at each pixel of a 3 x 3 patch\n\n")
print(flipflop(landsat))
