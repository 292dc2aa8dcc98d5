// What R calls to look its arguments over. In R, these checks would outlast a small fit.
#include "bridge/convert.h"

using namespace matstein;
using namespace matstein::bridge;

namespace {

// The order of a square matrix of doubles that has no class, and otherwise 0.
int plain_order(SEXP x) {
  const bool is_plain = TYPEOF(x) == REALSXP && Rf_isMatrix(x) != 0 && Rf_isObject(x) == 0;
  return is_plain && Rf_nrows(x) == Rf_ncols(x) ? Rf_nrows(x) : 0;
}

}  // namespace

// The position of the first infinite value, or of the first NA too, and 0 if there is none.
// [[Rcpp::export(rng = false)]]
double cpp_first_non_finite(SEXP x, const bool allow_missing) {
  constexpr R_xlen_t kBlock = R_xlen_t{1} << 22;
  const double* const values = REAL_RO(x);
  const R_xlen_t size = Rf_xlength(x);
  for (R_xlen_t first = 0; first < size; first += kBlock) {
    if (first > 0) check_interrupt();
    const double* const last = values + std::min(size, first + kBlock);
    const double* const found = std::find_if(values + first, last, [=](const double value) {
      return allow_missing ? std::isinf(value) : !std::isfinite(value);
    });
    if (found != last) return static_cast<double>(found - values + 1);
  }
  return 0.0;
}

// The position of the first entry that its mirror image contradicts, or 0.
// [[Rcpp::export(rng = false)]]
double cpp_first_asymmetry(const arma::mat& a, const double tolerance) {
  return static_cast<double>(first_asymmetry(a, tolerance).value_or(-1) + 1);
}

// The order of a plain, finite and symmetric matrix, and 0 for anything else.
// [[Rcpp::export(rng = false)]]
int cpp_symmetric_order(SEXP x, const double tolerance) {
  const int order = plain_order(x);
  const bool is_sound =
      order > 0 && cpp_first_non_finite(x, false) == 0.0 && !first_asymmetry(as_view(x), tolerance);
  return is_sound ? order : 0;
}

// The lines that a plain diagonal matrix of zeros and ones keeps, and none for anything else.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_selected_lines(SEXP mask, const int size) {
  if (plain_order(mask) != size) return {};
  const arma::mat entries = as_view(mask);
  std::vector<int> lines;
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      if (entries.at(i, j) == 0.0) continue;
      if (i != j || entries.at(i, j) != 1.0) return {};
      lines.push_back(j + 1);
    }
  }
  return lines;
}
