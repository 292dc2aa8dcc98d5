# Two real R processes, until the calling test ends. They load the installed package.
local_workers <- function(strategy = future::multisession, envir = parent.frame()) {
  testthat::skip_on_cran()
  is_installed <- file.exists(file.path(getNamespaceInfo("matstein", "path"), "Meta"))
  testthat::skip_if_not(is_installed, "workers cannot load a package from its sources")
  previous <- future::plan(strategy, workers = 2)
  withr::defer(future::plan(previous), envir)
}

# `fun`, but for one input its process ends with no last word, as one that runs out of memory does.
dying_at <- function(fatal, fun) {
  force(fatal)
  force(fun)
  function(input) {
    if (input == fatal) tools::pskill(Sys.getpid(), tools::SIGTERM)
    fun(input)
  }
}
