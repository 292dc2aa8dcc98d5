# Fits with a `relation`, from default starts, against published results. It needs agridat and
# enhancer, and fails if one is missed.
#   Rscript -e 'source(system.file("studies", "relatives.R", package = "matstein"))'

library(matstein)

compare <- function(model, ours, theirs, tolerance) {
  data.frame(model, ours, theirs, is_right = abs(ours - theirs) <= tolerance, row.names = NULL)
}

# VanRaden's matrix, as sommer::A.mat() has it, from markers coded -1, 0 and 1.
genomic_relation <- function(markers) {
  frequencies <- (colMeans(markers) + 1) / 2
  tcrossprod(scale(markers, scale = FALSE)) / sum(2 * frequencies * (1 - frequencies))
}

# sommer's figures, which a dense calculation confirms.
check_cpdata <- function() {
  sets <- new.env()
  utils::data("DT_cpdata", package = "enhancer", envir = sets)
  lines <- stats::na.omit(sets$DT_cpdata[c("id", "color", "Yield")])
  lines[-1] <- scale(lines[-1])
  relation <- genomic_relation(sets$GT_cpdata) + diag(2e-4, nrow(sets$GT_cpdata))
  fit <- matnorm_lm(
    cbind(color, Yield) ~ 1, lines,
    id = "id", random = random_effect(~ 1 | id, relation = relation)
  )
  entries <- c(VarCorr(fit)$id[-2], VarCorr(fit)$residual[-2])
  compare(
    paste("DT_cpdata", c("log-likelihood", outer(c("11", "12", "22"), c("G", "E"), paste))),
    c(fit$loglik, entries), c(-947.9429, 0.76812, 0.05428, 0.13659, 0.38639, 0.04329, 0.89006), 1e-4
  )
}

# Henderson's recursion. Parents come before their offspring, and unknown ones are NA.
pedigree_relation <- function(pedigree) {
  relation <- matrix(0, nrow(pedigree), nrow(pedigree), dimnames = rep(list(pedigree$gen), 2))
  for (i in seq_len(nrow(pedigree))) {
    parents <- stats::na.omit(c(pedigree$male[i], pedigree$female[i]))
    relation[i, ] <- relation[, i] <- colSums(relation[parents, , drop = FALSE]) / 2
    relation[i, i] <- 1 + if (length(parents) == 2) relation[parents[1], parents[2]] / 2 else 0
  }
  relation
}

# ASReml's AIC, as agridat's help gives it. It counts only the covariance's parameters, and omits a
# constant of the log-likelihood. With one factor it may stop lower, so ours need only be as good.
check_maize <- function() {
  plots <- agridat::butron.maize
  inbreds <- c("A509", "A637", "A661", "CM105", "EP28", "EP31", "EP42", "F7", "PB60", "Z77016")
  groups <- rep(c("Dent", "Flint"), each = 5)
  relation <- pedigree_relation(rbind(
    data.frame(gen = c("Dent", "Flint"), male = NA, female = NA),
    data.frame(gen = inbreds, male = groups, female = groups),
    unique(data.frame(lapply(plots[c("gen", "male", "female")], as.character)))
  ))
  terms <- list(
    independent = random_effect(~ 1 | gen),
    pedigree = random_effect(~ 1 | gen, relation = relation),
    `by site` = random_effect(~ 0 + env | gen, "identity", relation),
    diagonal = random_effect(~ 0 + env | gen, "diagonal", relation),
    `one factor` = random_effect(~ 0 + env | gen, cov_factor(1), relation)
  )
  aic <- vapply(terms, function(term) {
    fit <- matnorm_lm(yield ~ env, plots, random = term)
    stopifnot(fit$converged)
    stats::AIC(fit) - 2 * fit$rank - fit$df.residual * log(2 * pi)
  }, 0)
  published <- c(229.4037, 213.2487, 290.6156, 296.8061, 218.1568)
  compare(paste("butron.maize AIC,", names(terms)), aic, published, 1e-2)
}

results <- rbind(check_cpdata(), check_maize())
print(results, digits = 7)
if (!all(results$is_right)) stop("A fit misses its published result.")
