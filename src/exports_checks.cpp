// What R calls to look its arguments over. In R, these checks would outlast a small fit.
// Positions count from 1, and 0 stands for none.
#include "bridge/plain.h"

using namespace matstein;
using namespace matstein::bridge;

// [[Rcpp::export(rng = false)]]
double cpp_first_non_finite(SEXP x, const bool allow_missing) {
  return static_cast<double>(first_non_finite(x, allow_missing).value_or(-1) + 1);
}

// [[Rcpp::export(rng = false)]]
double cpp_first_asymmetry(const arma::mat& a, const double tolerance) {
  return static_cast<double>(first_asymmetry(a, tolerance).value_or(-1) + 1);
}

// [[Rcpp::export(rng = false)]]
int cpp_symmetric_order(SEXP x, const double tolerance) { return symmetric_order(x, tolerance); }

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_selected_lines(SEXP mask, const int size) {
  return arma::conv_to<std::vector<int>>::from(selected_lines(mask, size) + 1);
}
