# Whether a fit is ever less likely than the true parameters, or than the end of another start, over
# random designs and structures. Run it with
#   Rscript -e 'source(system.file("studies", "maximum.R", package = "matstein"))'
# It stops with an error if one is. `improved` counts the fits that beat the usual start alone, and
# `no_maximum` those that warn of having found none.

library(matstein)
source(system.file("studies", "maximum-designs.R", package = "matstein"))

problems <- 200
starts <- 8
margin <- 1e-3

count_cases <- function(design, featured) {
  found <- vapply(seq_len(problems), function(seed) {
    set.seed(seed)
    excesses(random_problem(design, featured), starts)
  }, numeric(3))
  rowSums(na.rm = TRUE, rbind(
    refused = is.na(found["truth", ]),
    no_maximum = is.na(found["rival", ]) & !is.na(found["truth", ]),
    improved = found["usual", ] < -margin,
    below_truth = found["truth", ] > margin,
    below_rival = found["rival", ] > margin
  ))
}

families <- list(
  plain = NULL, serial = serial_structures, factor = factor_structures, product = product_structures
)
counts <- lapply(families, function(featured) {
  t(vapply(names(designs), count_cases, numeric(5), featured))
})

print(counts)
stopifnot(do.call(rbind, counts)[, c("below_truth", "below_rival")] == 0)
