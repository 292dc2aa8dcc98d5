# Random regressions with terms across subjects, as cases like those of regression-designs.R. Each
# design gives its `data`, its dense `terms` and the arguments of its `call`.

links_of <- function(level) outer(level, level, "==")

dense_term <- function(links, ...) list(links = links, factors = list(...))

intercept_term <- function(level) {
  dense_term(links_of(level), loaded_factor("identity", matrix(1, length(level))))
}

crossed_designs <- list(
  intercepts = function() {
    data <- data.frame(a = sample(20, 280, TRUE), b = sample(sample(4:30, 1), 280, TRUE))
    list(
      data = data, terms = lapply(list(data$a, data$b, seq_len(280)), intercept_term),
      call = list(y ~ x + (1 | a) + (1 | b))
    )
  },
  field = function() {
    data <- expand.grid(row = 1:15, col = 1:19)[-sample(285, 20), ]
    data$gen <- sample(rep_len(1:80, 265))
    nugget <- stats::runif(1) < 0.6
    field <- lapply(data[c("row", "col")], function(at) loaded_factor("ar1", indicators(at)))
    list(
      data = data,
      terms = c(
        list(dense_term(1, field$row, field$col), intercept_term(data$gen)),
        if (nugget) list(intercept_term(1:265))
      ),
      call = list(
        y ~ x + (1 | gen),
        row = "row", col = "col", row_structure = "ar1", col_structure = "ar1", nugget = nugget
      )
    )
  },
  sites = function() {
    data <- random_visits(60, 4, "dropout")
    data$site <- data$id %% sample(3:10, 1)
    visits <- loaded_factor("unstructured", indicators(data$visit))
    list(
      data = data, terms = list(dense_term(links_of(data$id), visits), intercept_term(data$site)),
      call = list(y ~ x + (1 | site), id = "id", col = "visit")
    )
  },
  varieties = function() {
    data <- expand.grid(site = gl(4, 1), gen = 1:36, rep = 1:2)[-sample(288, 24), ]
    sites <- indicators(as.integer(data$site))
    list(
      data = data,
      terms = list(
        dense_term(links_of(data$gen), loaded_factor("factor", sites)),
        intercept_term(paste(data$site, data$rep)),
        dense_term(diag(264), loaded_factor("diagonal", sites))
      ),
      call = list(
        y ~ x + (1 | site:rep),
        group = "site", random = random_effect(~ 0 + site | gen, cov_factor(1))
      )
    )
  },
  relatives = function() {
    markers <- matrix(stats::rnorm(80 * 50), 80, dimnames = list(1:80, NULL))
    kinship <- tcrossprod(markers) / 50
    data <- data.frame(line = rep(1:80, sample(2, 1)))
    list(
      data = data,
      terms = list(
        dense_term(kinship[data$line, data$line], loaded_factor("identity", matrix(1, nrow(data)))),
        intercept_term(seq_len(nrow(data)))
      ),
      call = list(y ~ x, random = random_effect(~ 1 | line, relation = kinship))
    )
  }
)

# Some of the true parameters are near 0.
random_crossed_case <- function() {
  design <- sample(crossed_designs, 1)[[1]]()
  method <- sample(c("REML", "ML"), 1)
  truth <- stats::runif(dense_size(design$terms), 0.05, 1.2)
  covariance <- dense_covariance(design$terms, truth)$sum + diag(0.01, nrow(design$data))
  data <- design$data
  data$x <- stats::rnorm(nrow(data))
  data$y <- drop(crossprod(chol(covariance), stats::rnorm(nrow(data)))) + data$x
  list(
    model = list(method = method), data = data, terms = design$terms, truth = truth,
    X = cbind(1, data$x), y = data$y,
    call = as.call(c(quote(matnorm_lm), design$call, data = quote(data), method = method))
  )
}
