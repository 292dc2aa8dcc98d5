# The table in vignette("breeding"), for run.R. It adds to the rows of regression.R.

translate_relatives <- function() {
  markers <- matrix(stats::rnorm(80 * 100), 80) + matrix(stats::rnorm(8 * 100), 8)[rep(1:8, 10), ]
  relation <- tcrossprod(markers) / 200
  dimnames(relation) <- rep(list(sprintf("g%02d", 1:80)), 2)
  traits <- rmatnorm(1, 0, relation, diag(2) + 1)[, , 1] + stats::rnorm(160)
  lines <- data.frame(line = factor(rownames(relation)), a = traits[, 1], b = traits[, 2])
  cells <- data.frame(line = lines$line, trait = gl(2, 80), y = as.vector(traits))
  inverse <- structure(Matrix::Matrix(solve(relation), sparse = TRUE), inverse = TRUE)
  scope <- list2env(list(inverse = inverse), parent = asNamespace("sommer"))
  theirs <- function(fixed, random, rcov, data) {
    formulas <- lapply(c(random, rcov), stats::as.formula, scope)
    sommer::mmes(fixed, formulas[[1]], formulas[[2]], data, verbose = FALSE)
  }
  theirs_one <- function() theirs(a ~ 1, "~ vsm(ism(line), Gu = inverse)", "~ units", lines)
  theirs_both <- function(structure) {
    random <- sprintf("~ vsm(%s(trait), ism(line), Gu = inverse)", structure)
    theirs(y ~ 0 + trait, random, "~ vsm(usm(trait), ism(line))", cells)
  }
  ours <- function(formula, structure = "unstructured") {
    matnorm_lm(formula, lines, id = "line", random = random_effect(~ 1 | line, structure, relation))
  }
  genetic <- function(row, there, here) translation(row, there$theta[[1]], VarCorr(here)$line, 0.01)
  list(
    genetic("~ vsm(ism(line)", theirs_one(), ours(a ~ 1)),
    genetic("usm(trait)", theirs_both("usm"), ours(cbind(a, b) ~ 1)),
    genetic("dsm(trait)", theirs_both("dsm"), ours(cbind(a, b) ~ 1, "diagonal")),
    translation("uList", theirs_one()$uList[[1]][rownames(relation), 1], ranef(ours(a ~ 1)), 0.01)
  )
}

peers$sommer$translations <- local({
  earlier <- peers$sommer$translations
  function() c(earlier(), translate_relatives())
})
