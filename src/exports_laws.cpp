// What R calls for linear algebra, densities and draws.
#include "bridge/convert.h"
#include "laws/density.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_kernels() {
  std::vector<std::string> names;
  for (const Kernels& kernels : available_kernels()) names.emplace_back(kernels.name);
  return names;
}

// [[Rcpp::export(rng = false)]]
int cpp_thread_limit() { return thread_limit(); }

// NULL if the matrix is not positive definite.
// [[Rcpp::export(rng = false)]]
SEXP cpp_factorize(SEXP matrix, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const std::optional<Factor> factor = Factor::of(runtime, as_matrix(matrix));
  if (!factor) return R_NilValue;
  return Rcpp::List::create(
      Named("root") = factor->root(runtime), Named("whitener") = factor->whitener(),
      Named("log_det") = factor->log_det(), Named("condition") = factor->condition());
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_symmetric_whitener(SEXP matrix, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_factor(runtime, matrix).symmetric_whitener(runtime);
}

// x[rows, cols, ], without labels.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_select(SEXP x, const std::vector<int>& rows, const std::vector<int>& cols) {
  constexpr Index kBetweenChecks = Index{1} << 22;
  const Sample sample = as_sample(x);
  Rcpp::NumericVector result =
      new_array(static_cast<Index>(rows.size()), static_cast<Index>(cols.size()), sample.count);
  double* to = result.begin();
  const Index batch = 1 + kBetweenChecks / sample.cells();
  for (Index k = 0, next_check = batch; k < sample.count; ++k) {
    if (k == next_check) {
      check_interrupt();
      next_check += batch;
    }
    for (const int col : cols) {
      const double* const column = sample.observation(k) + (col - 1) * sample.rows;
      for (const int row : rows) *to++ = column[row - 1];
    }
  }
  return result;
}

// left (X - centre) right' + shift for each X. Any of the four may be NULL.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_transform(SEXP x, SEXP centre, SEXP left, SEXP right, SEXP shift,
                                  const Rcpp::List& engine) {
  const Sample sample = as_sample(x);
  const arma::mat left_entries = as_matrix(left);
  const arma::mat right_entries = as_matrix(right);
  const Map down = as_map(left_entries, sample.rows);
  const Map across = as_map(right_entries, sample.cols);
  Rcpp::NumericVector result = new_array(down.outputs, across.outputs, sample.count);
  transform(as_runtime(engine), sample, as_matrix(centre), down, across, as_matrix(shift),
            result.begin());
  return result;
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_second_moment(SEXP x, SEXP centre, const Rcpp::List& engine) {
  return second_moment(as_runtime(engine), as_sample(x), as_matrix(centre));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_log_density(SEXP x, SEXP mean, SEXP psi, SEXP sigma, const double df,
                                    const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  Rcpp::NumericVector result(Rcpp::no_init(sample.count));
  log_densities(runtime, sample, as_matrix(mean), as_factor(runtime, psi),
                as_factor(runtime, sigma), df, result.begin());
  return result;
}

// Draws of left Y right' + mean, where Y is standard matrix T, or normal if df is infinite.
// [[Rcpp::export]]
Rcpp::NumericVector cpp_draw(const int count, SEXP mean, const arma::mat& left,
                             const arma::mat& right, const double df, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Random random(runtime);
  Rcpp::NumericVector result = new_array(left.n_rows, right.n_rows, count);
  if (count == 0) return result;
  const Sample sample = as_sample(result);
  if (std::isinf(df)) {
    random.fill_normal(result.begin(), result.size());
  } else {
    const MatrixT law{sample.rows, sample.cols, df};
    for (Index k = 0; k < count; ++k) {
      double* const draw = result.begin() + k * sample.cells();
      random.fill_normal(draw, sample.cells());
      law.mix(random, draw);
    }
  }
  transform(runtime, sample, {}, as_map(left, 0), as_map(right, 0), as_matrix(mean),
            result.begin());
  return result;
}
