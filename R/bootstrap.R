# The spread of the coefficients over refits, to draws from the fitted law or to resamples.

bootstrap_advice <- "Use `method = \"parametric\"` or `\"resample\"` for a bootstrap."

bootstrap_spread <- function(fit, terms, method, replicates) {
  check_array_size(c(nrow(terms), replicates))
  draw <- if (method == "resample") resampler(fit) else parametric_sampler(fit)
  results <- run_tasks(
    replicates, bootstrap_task(fit, draw), "Bootstrap", fit$control$progress && interactive()
  )
  draws <- as_columns(surviving_replicates(results, method))
  # A replicate's df may be infinite, so it varies through its reciprocal.
  is_df <- terms$component == "df"
  draws[is_df, ] <- -terms$estimate[is_df]^2 / draws[is_df, ]
  spread <- new_spread((draws - rowMeans(draws)) / sqrt(ncol(draws) - 1))
  c(spread, list(replicates = ncol(draws)))
}

bootstrap_task <- function(fit, draw) {
  force(draw)
  log_size <- normalising_log_size(fit$working$Sigma, fit$model)
  function(index) {
    attempt({
      estimate <- refit(fit, draw())
      excess <- exp(normalising_log_size(estimate$Sigma, fit$model) - log_size)
      estimate[c("Psi", "Sigma")] <- list(estimate$Psi * excess, estimate$Sigma / excess)
      coefficients_at(estimate, fit$model)
    })
  }
}

# Each draw has the holes that the data have.
parametric_sampler <- function(fit) {
  holes <- if (fit$n_missing > 0) which(is.na(working_sample(fit, "a bootstrap with holes")))
  function() replace(draw_like(fit), holes, NA)
}

resampler <- function(fit) {
  x <- working_sample(fit, "resampling")
  if (fit$n < 2) abort("Resampling needs two observations or more. Use `method = \"parametric\"`.")
  function() {
    resample <- x[, , sample.int(fit$n, replace = TRUE), drop = FALSE]
    if (fit$n_missing > 0) check_identifies(resample, fit)
    resample
  }
}

# A refit would invent whatever the observations left out were alone in showing.
check_identifies <- function(resample, fit) {
  observed <- survey_sample(resample, fit$control)
  unknown <- find_unknowns(observed, fit$model)
  if (sum(unlist(unknown)) > sum(unlist(fit$unknown))) {
    abort("The resample lacks a cell, or a pair of lines, that few observations hold.")
  }
}

surviving_replicates <- function(results, method) {
  is_lost <- vapply(results, has_failed, NA)
  if (!any(is_lost)) {
    return(results)
  }
  tally <- paste0(sum(is_lost), " of ", length(results), " bootstrap replicates have no estimate")
  cause <- paste("The first says:", conditionMessage(results[[which(is_lost)[1]]]))
  if (sum(!is_lost) < max(2, length(results) / 2)) {
    way_out <- if (method == "resample") "Use `method = \"parametric\"`" else "Fit a simpler model"
    abort(tally, ". ", way_out, ". ", cause)
  }
  warn(tally, " and are left out, so the standard errors may be too small. ", cause)
  results[!is_lost]
}
