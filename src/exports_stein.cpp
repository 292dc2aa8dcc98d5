// What R calls for the Stein operators, the diffusions, the bounds and the tests of fit.
#include "bridge/convert.h"
#include "stein/discrepancy.h"
#include "stein/generator.h"
#include "stein/norms.h"
#include "stein/paths.h"
#include "stein/semigroup.h"

using namespace matstein;
using namespace matstein::bridge;

namespace {

// `batch` is an R function from an array to one checked number for each of its matrices.
TestFunction as_test_function(const Rcpp::Function& batch) {
  return [&batch](const Sample& points) {
    return arma::vec(as_matrix(Rcpp::RObject(batch(as_array(points)))));
  };
}

}  // namespace

// f at each matrix of an array, as a list. A loop in R would spend most of its time slicing.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_apply(const Rcpp::Function& f, SEXP x, SEXP dimnames) {
  const Sample sample = as_sample(x);
  Rcpp::List values(sample.count);
  const Rcpp::RObject call = Rf_lang2(f, R_NilValue);
  // Only R's own objects live in here, so an error in f may jump straight out.
  auto apply = [&] {
    for (Index k = 0; k < sample.count; ++k) {
      SEXP point = SETCADR(call, Rf_allocMatrix(REALSXP, static_cast<int>(sample.rows),
                                                static_cast<int>(sample.cols)));
      std::copy_n(sample.observation(k), sample.cells(), REAL(point));
      if (Rf_isNull(dimnames) == 0) Rf_setAttrib(point, R_DimNamesSymbol, dimnames);
      SET_VECTOR_ELT(values, k, Rf_eval(call, R_GlobalEnv));
    }
    return R_NilValue;
  };
  Rcpp::unwindProtect([](void* work) { return (*static_cast<decltype(apply)*>(work))(); }, &apply);
  return values;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_mehler_terms(const Rcpp::Function& h, const arma::mat& x, SEXP draws,
                                     const double time) {
  return as_vector(mehler_terms(as_test_function(h), x.memptr(), as_sample(draws), std::exp(-time),
                                std::sqrt(-std::expm1(-2.0 * time))));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_solution_terms(const Rcpp::Function& h, const arma::mat& x, SEXP draws,
                                       SEXP at_rest, SEXP angles, SEXP weights) {
  return as_vector(solution_terms(as_test_function(h), x.memptr(), as_sample(draws),
                                  as_matrix(at_rest), as_matrix(angles), as_matrix(weights)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_generator(const Rcpp::Function& f, SEXP x, SEXP drifts, SEXP centre_values,
                         const arma::mat& left, const arma::mat& right, SEXP steps) {
  const Differences result =
      generator_by_differences(as_test_function(f), as_sample(x), as_sample(drifts),
                               as_matrix(centre_values), left, right, as_matrix(steps));
  return Rcpp::List::create(Rcpp::Named("values") = as_vector(result.values),
                            Rcpp::Named("sizes") = as_vector(result.sizes));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_langevin_drifts(SEXP whitened, const double df, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(whitened);
  Rcpp::NumericVector drifts = new_array(sample.rows, sample.cols, sample.count);
  Langevin langevin(runtime, {sample.rows, sample.cols, df});
  for (Index k = 0; k < sample.count; ++k) {
    runtime.checkpoint();
    langevin.drift(sample.observation(k), drifts.begin() + k * sample.cells());
  }
  return drifts;
}

// A whitened path of the Langevin diffusion, or of Ornstein-Uhlenbeck if df is infinite.
// [[Rcpp::export]]
Rcpp::NumericVector cpp_path(const arma::mat& start, SEXP waits, const double df,
                             const double longest_step, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Random random(runtime);
  Rcpp::NumericVector path = new_array(start.n_rows, start.n_cols, Rf_xlength(waits));
  if (std::isinf(df)) {
    ornstein_uhlenbeck_path(random, start, as_matrix(waits), path.begin());
  } else {
    Langevin(runtime, {start.n_rows, start.n_cols, df})
        .path(random, start, as_matrix(waits), longest_step, path.begin());
  }
  return path;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_absolute_sums(SEXP x, const Rcpp::List& engine) {
  const Sample sample = as_sample(x);
  Rcpp::NumericVector sums(Rcpp::no_init(sample.count));
  absolute_sums(as_runtime(engine), sample, sums.begin());
  return sums;
}

// [[Rcpp::export(rng = false)]]
double cpp_expected_norm_power(SEXP means, SEXP variances, const double alpha,
                               const Rcpp::List& engine) {
  return expected_norm_power(as_runtime(engine), as_matrix(means), as_matrix(variances), alpha);
}

// [[Rcpp::export(rng = false)]]
double cpp_stein_discrepancy(SEXP whitened, const bool all_pairs, const Rcpp::List& engine) {
  return kernel_stein_discrepancy(as_runtime(engine), as_sample(whitened),
                                  all_pairs ? Pairs::all : Pairs::within_tiles);
}

// [[Rcpp::export(rng = false)]]
double cpp_distance_from_identity(SEXP whitened, const Rcpp::List& engine) {
  return distance_from_identity(as_runtime(engine), as_sample(whitened));
}
