# Rscript inst/benchmarks/run.R [--quick] [--csv=file] [suite ...]
# Times the installed matstein against its peers. README.md in this folder gives the method.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- normalizePath(dirname(gsub("~+~", " ", script, fixed = TRUE)))
suite_names <- c(
  "fit", "kernels", "laws", "structures", "modes", "missing", "regression", "crossed",
  "relatives", "robust", "classes", "study", "scaling", "large", "linalg", "dropout"
)
for (part in c("machine", "plain", "race", "report", "samples", paste0("suite-", suite_names))) {
  source(file.path(folder, paste0(part, ".R")))
}

parse_arguments <- function(arguments) {
  is_csv <- startsWith(arguments, "--csv=")
  suites <- setdiff(arguments[!is_csv], "--quick")
  if (!all(suites %in% suite_names)) {
    stop("Give --quick, --csv=file or any of the suites ", toString(suite_names), call. = FALSE)
  }
  list(
    suites = if (length(suites) > 0) suites else suite_names,
    csv = c(sub("^--csv=", "", arguments[is_csv]), paste0("benchmark-", blas_kind(), ".csv"))[1],
    rounds = if ("--quick" %in% arguments) 0 else 7
  )
}

# Each suite names its own peers, since some need a newer R whose library holds no others.
load_packages <- function(packages) {
  absent <- packages[!vapply(packages, requireNamespace, NA, quietly = TRUE)]
  if (length(absent) > 0) stop("Install ", toString(absent), " first.", call. = FALSE)
}

local({
  settings <- parse_arguments(commandArgs(TRUE))
  options(benchmark.rounds = settings$rounds, warn = 1)
  load_packages(c("bench", "matstein"))
  library(matstein)
  machine <- describe_machine()
  cat(sprintf("%-10s %s\n", names(machine), machine), sep = "")
  results <- NULL
  for (suite in settings$suites) {
    cat("\n== ", suite, "\n", sep = "")
    results <- rbind(results, cbind(suite, match.fun(paste0("suite_", suite))()))
    utils::write.csv(cbind(results, as.list(machine)), settings$csv, row.names = FALSE, na = "")
  }
  print_verdict(results)
  cat("Results are in ", settings$csv, "\n", sep = "")
})
