# Every result is a row of one table, printed as it comes.

new_rows <- function(measure, value, unit, error = NA_real_, target = NA_character_, met = NA) {
  data.frame(measure, value, unit, error, target, met, row.names = NULL)
}

timings <- function(times, errors = NA_real_) {
  new_rows(names(times$seconds), times$seconds, "s", errors)
}

figure <- function(measure, value, unit = "x", at_least = NA, at_most = NA) {
  target <- NA_character_
  if (!is.na(at_least)) target <- paste("at least", at_least)
  if (!is.na(at_most)) target <- paste("at most", at_most)
  met <- if (is.na(at_least)) value <= at_most else value >= at_least
  new_rows(measure, value, unit, target = target, met = if (is.na(target)) NA else isTRUE(met))
}

# Against the fastest contender whose name starts with `peer`.
speed_up <- function(times, ours, peer, at_least = NA) {
  theirs <- min(times$seconds[startsWith(names(times$seconds), peer)])
  figure(paste("speed of", ours, "over", peer), theirs / times$seconds[[ours]], at_least = at_least)
}

relative_cost <- function(times, ours, base, at_most = NA) {
  ratio <- times$seconds[[ours]] / times$seconds[[base]]
  figure(paste("time of", ours, "over", base), ratio, at_most = at_most)
}

# An error is the log-likelihood given away to the better fit, which is good to six decimals.
likelihood_rows <- function(times, loglik, peer_loglik) {
  rbind(
    timings(times, max(loglik, peer_loglik) - c(loglik, peer_loglik)),
    figure("gain in log-likelihood", round(loglik - peer_loglik, 6), "", at_least = 0)
  )
}

report <- function(case, ...) {
  rows <- cbind(case, rbind(...))
  in_ms <- rows$unit == "s" & rows$value < 1
  values <- vapply(signif(ifelse(in_ms, 1000, 1) * rows$value, 3), format, "")
  errors <- ifelse(is.na(rows$error), "", sprintf("error %.1e", rows$error))
  verdicts <- ifelse(is.na(rows$met), "", paste(rows$target, ifelse(rows$met, "(met)", "(MISSED)")))
  lines <- sprintf(
    "  %-42s %9s %-8s %s%s", rows$measure, values, ifelse(in_ms, "ms", rows$unit), errors, verdicts
  )
  writeLines(c(case, trimws(lines, "right")))
  rows
}

report_each <- function(cases, measure) do.call(rbind, lapply(cases, measure))

print_verdict <- function(results) {
  judged <- results[!is.na(results$met), ]
  cat(sprintf("\n%d of %d targets met\n", sum(judged$met), nrow(judged)))
  missed <- judged[!judged$met, ]
  writeLines(sprintf(
    "  %s: %s is %.3g, not %s", missed$case, missed$measure, missed$value, missed$target
  ))
}
