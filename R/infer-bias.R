# The bias of the factors' coefficients, to first order in the share of the cells that the mean uses
# up, and to all orders in the loads of infer-load.R.

# The `centre` of each term's interval, and the `growth` in the scale of `Psi` and of `Sigma` that
# is part of it. `shift` is the step from maximum likelihood towards the restricted likelihood.
centres_of <- function(fit, terms, load, shift) {
  holds_determinant <- fit$model$normalize %in% c("det", "none")
  gap <- if (holds_determinant) exp(eigenvalue_gap(load$cols$load, load$excess)) else 1
  growth <- c(Psi = gap / load$excess, Sigma = 1 / gap)
  centre <- (terms$estimate + shift / (1 - load$share)) * growth_of(terms, growth)
  list(centre = centre, growth = growth / c(1 - load$share, 1))
}

# The power of its factor's scale in each term: 1 for a variance, 1/2 for a loading, and 0 for a
# correlation.
scale_powers <- function(fit, terms) {
  powers <- as.double(terms$component %in% c("Psi", "Sigma"))
  for (side in fit$model[c("rows", "cols")]) {
    if (is.null(side$structure$names)) next
    at <- function(multiple) abs(parameters_of(side, multiple * fit$working[[side$symbol]]))
    powers[terms$component == side$symbol] <- round(log2(at(4) / at(1))) / 2
  }
  replace(powers, !is.finite(powers), 0)
}

growth_of <- function(terms, growth) unname(growth[terms$component]^terms$power)

# How far each term moves with the log of the scale of `Psi`.
scale_moves <- function(terms) terms$estimate * terms$power * (terms$component == "Psi")

# With complete data, the mean's leverage is a Kronecker product of projections: the identity, or
# one whitened direction along a side that shares its mean. Only the latter changes a shape.
complete_shift <- function(fit, terms, load) {
  scaling <- scale_moves(terms)
  shift <- load$share * scaling
  for (side in fit$model[c("rows", "cols")]) {
    tangent <- load[[side$name]]$shared$tangent
    if (is.null(tangent)) next
    step <- load$share * load[[side$name]]$inflation *
      (load[[side$name]]$shared$leverage - tangent$scaling)
    excess <- if (side$name == "cols") sum(normalising_gradient(fit, tangent) * step) else 0
    own <- terms$component == side$symbol
    shift[own] <- shift[own] + tangent$response(step - excess * tangent$scaling)
    shift <- shift + excess * scaling
  }
  shift
}
