// What R calls for a regression on a complete array, beside the loop.
#include "bridge/convert.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

// Least squares in each cell, on an orthonormal `basis` with a row for each observation.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cell_regression(SEXP x, const arma::mat& basis, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  const Index cells = sample.cells();
  Rcpp::NumericVector residuals = as_array(sample);
  const arma::mat turned = basis.t();
  arma::mat effects(cells, basis.n_cols, arma::fill::none);
  runtime.multiply_on_threads(
      {cells, basis.n_cols, sample.count, {sample.data, cells}, view(turned), target(effects)});
  runtime.multiply_on_threads({cells,
                               sample.count,
                               basis.n_cols,
                               view(effects),
                               view(basis),
                               {residuals.begin(), cells},
                               Shape::full,
                               Update::subtract});
  return Rcpp::List::create(Named("effects") = effects, Named("residuals") = residuals);
}

// Each cell's squares, summed over the observations under each column of `weights`.
// [[Rcpp::export(rng = false)]]
arma::mat cpp_weighted_squares(SEXP x, const arma::mat& weights, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  arma::mat sums(sample.cells(), weights.n_cols, arma::fill::zeros);
  arma::vec squares(sample.cells());
  for (Index k = 0; k < sample.count; ++k) {
    const double* const cells = sample.observation(k);
    std::transform(cells, cells + sample.cells(), squares.begin(),
                   [](const double value) { return value * value; });
    runtime.multiply({sample.cells(), weights.n_cols, 1, view(squares),
                      view(weights.row(k).t().eval()), target(sums), Shape::full, Update::add});
  }
  return sums;
}

// Each column of `cases` holds some regressors and then a response. A case's recursive residual is
// what is left of it once it is rotated into the triangular root of the cases before it.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_recursive_residuals(const arma::mat& cases, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const arma::uword count = cases.n_rows - 1;
  arma::mat root(count + 1, count, arma::fill::zeros);
  Rcpp::NumericVector residuals(cases.n_cols);
  for (arma::uword i = 0; i < cases.n_cols; ++i) {
    runtime.checkpoint();
    arma::vec left = cases.col(i);
    for (arma::uword k = 0; k < count; ++k) {
      if (left[k] == 0.0) continue;
      const double norm = std::hypot(root.at(k, k), left[k]);
      const double cosine = root.at(k, k) / norm;
      const double sine = left[k] / norm;
      for (arma::uword j = k; j <= count; ++j) {
        const double kept = root.at(j, k);
        root.at(j, k) = cosine * kept + sine * left[j];
        left[j] = cosine * left[j] - sine * kept;
      }
    }
    residuals[i] = left[count];
  }
  return residuals;
}
