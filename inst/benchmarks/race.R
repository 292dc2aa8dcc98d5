# Times several calls in turns, so that a slow spell of the machine falls on all of them.

turn_seconds <- 0.1
budget_seconds <- 3

seconds_for <- function(run, calls = 1) {
  start <- bench::hires_time()
  for (i in seq_len(calls)) run()
  as.numeric(bench::hires_time() - start) / calls
}

# Leaves no garbage to the next contender, and no idle thread pool spinning against it.
settle <- function() {
  gc()
  Sys.sleep(0.05)
}

# The first call gives the answer. Its time stands only if no other is taken.
first_call <- function(run) {
  settle()
  start <- bench::hires_time()
  answer <- run()
  list(answer = answer, seconds = as.numeric(bench::hires_time() - start))
}

# `...` are named expressions. Returns their `answers`, and their median `seconds` a call.
race <- function(...) {
  caller <- parent.frame()
  runs <- lapply(as.list(substitute(list(...)))[-1], function(call) as.function(list(call), caller))
  firsts <- lapply(runs, first_call)
  latest <- spent <- vapply(firsts, `[[`, 0, "seconds")
  turns <- matrix(NA_real_, getOption("benchmark.rounds"), length(runs))
  for (round in seq_len(nrow(turns))) {
    for (i in which(spent < budget_seconds)) {
      calls <- ceiling(turn_seconds / latest[i])
      settle()
      latest[i] <- turns[round, i] <- seconds_for(runs[[i]], calls)
      spent[i] <- spent[i] + calls * latest[i]
    }
  }
  medians <- apply(turns, 2, stats::median, na.rm = TRUE)
  latest[!is.na(medians)] <- medians[!is.na(medians)]
  list(answers = lapply(firsts, `[[`, "answer"), seconds = latest)
}
