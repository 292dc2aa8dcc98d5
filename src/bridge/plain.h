// Recognising arguments that need no conversion and can raise no error.
#ifndef MATSTEIN_BRIDGE_PLAIN_H
#define MATSTEIN_BRIDGE_PLAIN_H

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "bridge/convert.h"

namespace matstein::bridge {

// The order of a square matrix of doubles that has no class, and otherwise 0.
inline int plain_order(SEXP x) {
  const bool is_plain = TYPEOF(x) == REALSXP && Rf_isMatrix(x) != 0 && Rf_isObject(x) == 0;
  return is_plain && Rf_nrows(x) == Rf_ncols(x) ? Rf_nrows(x) : 0;
}

// The first infinite value, or the first NA too.
inline std::optional<Index> first_non_finite(SEXP x, const bool allow_missing) {
  constexpr Index kBlock = Index{1} << 22;
  const double* const values = REAL_RO(x);
  const Index size = Rf_xlength(x);
  for (Index first = 0; first < size; first += kBlock) {
    if (first > 0) check_interrupt();
    const double* const last = values + std::min(size, first + kBlock);
    const double* const found = std::find_if(values + first, last, [=](const double value) {
      return allow_missing ? std::isinf(value) : !std::isfinite(value);
    });
    if (found != last) return found - values;
  }
  return std::nullopt;
}

// The order of a plain, finite and symmetric matrix, and otherwise 0.
inline int symmetric_order(SEXP x, const double tolerance) {
  const int order = plain_order(x);
  const bool is_sound =
      order > 0 && !first_non_finite(x, false) && !first_asymmetry(as_view(x), tolerance);
  return is_sound ? order : 0;
}

// The lines that a plain diagonal matrix of zeros and ones keeps, and none for anything else.
inline arma::uvec selected_lines(SEXP mask, const Index size) {
  if (plain_order(mask) != size) return {};
  const arma::mat entries = as_view(mask);
  const arma::uvec lines = arma::find(entries.diag() == 1.0);
  return arma::accu(entries != 0.0) == lines.n_elem ? lines : arma::uvec();
}

}  // namespace matstein::bridge

#endif
