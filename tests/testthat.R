library(testthat)
library(matstein)

test_check("matstein")
