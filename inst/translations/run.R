# Runs every row of the manual's tables of calls against its package, where that is installed.
#   Rscript -e 'source(system.file("translations", "run.R", package = "matstein"))'
# It fails if a row gives another answer, or if a row of the manual has no check.

library(matstein)

# `row` is text that only that row has, among those of its package in the manual. `there` and `here`
# must be equal. With `differs`, the manual says that they are not.
translation <- function(row, there, here, tolerance = 1e-4, differs = FALSE) {
  list(
    row = row, there = substitute(there), here = substitute(here), frame = parent.frame(),
    tolerance = tolerance, differs = differs
  )
}

# For each package of the manual, what it `needs` and a function that gives its translations.
peers <- list()
for (file in c("arrays.R", "regression.R", "breeding.R")) {
  source(system.file("translations", file, package = "matstein"), local = TRUE)
}

# The rows under each "| Package | There | Here |", with the package that they belong to.
manual_rows <- function() {
  folder <- if (dir.exists("vignettes")) "vignettes" else system.file("doc", package = "matstein")
  text <- unlist(lapply(list.files(folder, "[.]Rmd$", full.names = TRUE), readLines))
  if (length(text) == 0) stop("Install matstein with its vignettes, or run this in its source.")
  table <- cumsum(!startsWith(text, "|"))
  text <- text[table %in% table[text == "| Package | There | Here |"]]
  text <- grep("^[|] (Package|---)|^$", text, value = TRUE, invert = TRUE)
  package <- sub("^[|] ([[:alnum:]]*).*", "\\1", text)
  data.frame(package = package[nzchar(package)][cumsum(nzchar(package))], text)
}

evaluate <- function(expression, frame) {
  set.seed(1)
  utils::capture.output(value <- suppressMessages(eval(expression, frame)))
  as.double(unlist(value))
}

judge <- function(check) {
  there <- evaluate(check$there, check$frame)
  here <- evaluate(check$here, check$frame)
  stopifnot(length(there) > 0, length(here) == length(there), !anyNA(c(there, here)))
  gap <- max(abs(here - there) / pmax(abs(there), mean(abs(there))))
  paste(if ((gap > check$tolerance) == check$differs) "ok" else "WRONG", format(gap, digits = 2))
}

check_package <- function(package, rows) {
  peer <- peers[[package]]
  if (!all(vapply(peer$needs, requireNamespace, NA, quietly = TRUE))) {
    return(data.frame(package, row = "", result = paste("skipped: needs", toString(peer$needs))))
  }
  set.seed(1)
  checks <- if (!is.null(peer)) peer$translations()
  keys <- vapply(checks, `[[`, "", "row")
  found <- lapply(keys, grep, rows, fixed = TRUE)
  results <- vapply(checks, function(check) {
    tryCatch(judge(check), error = function(error) paste("FAILED:", conditionMessage(error)))
  }, "")
  results[lengths(found) != 1] <- "NOT one row of the manual"
  unchecked <- rows[setdiff(seq_along(rows), unlist(found))]
  results <- c(results, rep("NO check", length(unchecked)))
  data.frame(package, row = c(keys, unchecked), result = results)
}

rows <- manual_rows()
rows <- split(rows$text, rows$package)
report <- do.call(rbind, Map(check_package, names(rows), rows))
writeLines(paste(format(report$package), format(report$row), report$result))
if (!all(grepl("^(ok|skipped)", report$result))) stop("The manual and a package disagree.")
