# Relatives with several traits, and their likelihood in plain R.

# A genomic relation among `count` lines, which is singular if there are fewer markers.
genomic_relation <- function(count, markers = 2 * count) {
  families <- matrix(stats::rnorm(5 * markers), 5)[rep_len(1:5, count), ]
  genotypes <- families + matrix(stats::rnorm(count * markers), count)
  relation <- tcrossprod(genotypes) / (2 * markers)
  `dimnames<-`(relation, rep(list(paste0("g", sample(count))), 2))
}

# A row for each of the first `count` lines, with `missing` cells among the traits `a`, `b` and `c`.
related_lines <- function(relation, count = nrow(relation), missing = 0) {
  spectrum <- eigen(relation, symmetric = TRUE)
  root <- spectrum$vectors %*% diag(sqrt(pmax(spectrum$values, 0)))
  normals <- function() matrix(stats::rnorm(3 * nrow(relation)), ncol = 3)
  traits <- (root %*% normals() %*% chol(2 * diag(3) + 1) + normals())[seq_len(count), ]
  traits[sample(length(traits), missing)] <- NA
  lines <- data.frame(line = rownames(relation)[seq_len(count)], x = stats::rnorm(count))
  lines[c("a", "b", "c")] <- traits + lines$x
  lines[sample(count), ]
}

# Of the traits, a column after another, at the fit's own covariances. It has the log-likelihood,
# and the effects of all the relation's levels with their prediction errors.
dense_relatives <- function(fit, lines, relation, traits = c("a", "b", "c")) {
  genetic <- VarCorr(fit)$line
  y <- unlist(lines[traits])
  seen <- !is.na(y)
  design <- kronecker(diag(length(traits)), stats::model.matrix(fit))[seen, ]
  covariance <- kronecker(genetic, relation[lines$line, lines$line]) +
    kronecker(VarCorr(fit)$residual, diag(nrow(lines)))
  precision <- solve(covariance[seen, seen])
  gram <- crossprod(design, precision %*% design)
  projector <- precision - precision %*% design %*% solve(gram, crossprod(design, precision))
  cross <- kronecker(genetic, relation[, lines$line])[, seen]
  is_restricted <- fit$method == "REML"
  deviance <- sum(y[seen] * projector %*% y[seen]) - determinant(precision)$modulus +
    is_restricted * determinant(gram)$modulus +
    (sum(seen) - is_restricted * ncol(gram)) * log(2 * pi)
  variances <- kronecker(diag(genetic), diag(relation)) - rowSums(cross %*% projector * cross)
  list(
    loglik = -as.vector(deviance) / 2, effects = drop(cross %*% projector %*% y[seen]),
    errors = sqrt(as.vector(variances))
  )
}

fit_relatives <- function(lines, relation, ..., formula = cbind(a, b, c) ~ x) {
  suppressMessages(
    matnorm_lm(formula, lines, random = random_effect(~ 1 | line, relation = relation), ...)
  )
}
