// Between R's objects and the core's types. R has checked every argument by now.
#ifndef MATSTEIN_BRIDGE_CONVERT_H
#define MATSTEIN_BRIDGE_CONVERT_H

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

#include "linalg/blas.h"
#include "linalg/factor.h"
#include "linalg/panel.h"
#include "linalg/thread_pool.h"

namespace matstein::bridge {

// An interrupt unwinds the C++ stack as an exception, and then carries on in R.
inline void check_interrupt() {
  Rcpp::unwindProtect(
      [](void* /*data*/) {
        R_CheckUserInterrupt();
        return R_NilValue;
      },
      nullptr);
}

inline const Kernels& as_kernels(SEXP choice) {
  const auto& kernels = available_kernels();
  if (Rf_isNull(choice) != 0) return kernels.front();
  const auto name = Rcpp::as<std::string>(choice);
  const auto chosen = std::find_if(kernels.begin(), kernels.end(),
                                   [&](const Kernels& each) { return name == each.name; });
  if (chosen == kernels.end()) throw std::invalid_argument("there is no kernel named " + name);
  return *chosen;
}

// No more than the process has cores, whatever was asked.
inline int as_threads(const Rcpp::List& engine) {
  const int threads = Rcpp::as<int>(engine["threads"]);
  return threads > 1 ? std::min(threads, thread_limit()) : 1;
}

inline Runtime as_runtime(const Rcpp::List& engine) {
  const bool uses_blas = engine.containsElementNamed("blas") && Rcpp::as<bool>(engine["blas"]);
  return {as_kernels(engine["kernel"]), as_threads(engine), check_interrupt,
          uses_blas ? multiply_by_blas : nullptr};
}

// A view, valid for as long as R holds the array, or the list of it that select_cases() makes.
inline Sample as_sample(SEXP array) {
  if (TYPEOF(array) != VECSXP) {
    const int* const dim = INTEGER(Rf_getAttrib(array, R_DimSymbol));
    return {REAL_RO(array), dim[0], dim[1], dim[2]};
  }
  const Rcpp::List cases(array);
  Sample sample = as_sample(cases["x"]);
  if (SEXP offsets = cases["offsets"]; Rf_isNull(offsets) == 0) {
    sample.subset = INTEGER_RO(offsets);
    sample.count = Rf_xlength(offsets);
  }
  if (SEXP weights = cases["weights"]; Rf_isNull(weights) == 0) sample.weights = REAL_RO(weights);
  return sample;
}

// NULL gives an empty matrix, and a plain vector gives a column.
inline arma::mat as_matrix(SEXP matrix) {
  if (Rf_isNull(matrix) != 0) return {};
  const Rcpp::NumericVector values(matrix);
  return arma::mat(values.begin(), Rf_nrows(matrix), Rf_ncols(matrix));
}

// The same without a copy, valid for as long as R holds the matrix.
inline arma::mat as_view(SEXP matrix) {
  return {REAL(matrix), static_cast<arma::uword>(Rf_nrows(matrix)),
          static_cast<arma::uword>(Rf_ncols(matrix)), false, false};
}

// A plain vector is the diagonal.
inline Factor as_factor(const Runtime& runtime, SEXP matrix) {
  arma::mat entries = as_matrix(matrix);
  if (Rf_isMatrix(matrix) == 0) entries = arma::diagmat(entries);
  std::optional<Factor> factor = Factor::of(runtime, std::move(entries));
  if (!factor) throw std::domain_error("a factor is not positive definite to working precision");
  return std::move(*factor);
}

// An empty matrix is the identity of the given order.
inline Map as_map(const arma::mat& matrix, const Index order) {
  if (matrix.is_empty()) return Map::identity(order);
  return matrix.is_square() && matrix.is_trimatl() ? Map::lower(matrix) : Map::dense(matrix);
}

// R's error for want of memory unwinds the C++ stack.
inline Rcpp::NumericVector new_vector(R_xlen_t size) {
  return Rcpp::unwindProtect(
      [](void* length) { return Rf_allocVector(REALSXP, *static_cast<const R_xlen_t*>(length)); },
      &size);
}

inline Rcpp::NumericVector new_array(const Index rows, const Index cols, const Index count) {
  Rcpp::NumericVector array = new_vector(rows * cols * count);
  array.attr("dim") = Rcpp::IntegerVector::create(rows, cols, count);
  return array;
}

inline Rcpp::NumericVector new_zeros(const Index rows, const Index cols) {
  Rcpp::NumericVector matrix = new_vector(rows * cols);
  matrix.fill(0.0);
  matrix.attr("dim") = Rcpp::IntegerVector::create(rows, cols);
  return matrix;
}

inline Rcpp::NumericVector as_array(const Sample& sample) {
  Rcpp::NumericVector array = new_array(sample.rows, sample.cols, sample.count);
  std::copy_n(sample.data, array.size(), array.begin());
  return array;
}

inline Rcpp::NumericVector as_vector(const arma::mat& values) {
  return {values.begin(), values.end()};
}

}  // namespace matstein::bridge

#endif
