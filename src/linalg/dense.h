// Arithmetic on Armadillo matrices through the Runtime. Armadillo's own products always call the
// BLAS, which may be slow (the reference) or start a competing thread pool (OpenBLAS).
#ifndef MATSTEIN_LINALG_DENSE_H
#define MATSTEIN_LINALG_DENSE_H

#include <cmath>
#include <optional>

#include "linalg/armadillo.h"
#include "linalg/runtime.h"

namespace matstein {

inline Strided<const double> view(const arma::mat& a) { return {a.memptr(), a.n_rows}; }
inline Strided<double> target(arma::mat& a) { return {a.memptr(), a.n_rows}; }

// Four running sums, so that the additions overlap.
template <typename Term>
double sum_of(const Index size, const Term& term) {
  double sums[4] = {};
  Index i = 0;
  for (; i + 4 <= size; i += 4) {
    sums[0] += term(i);
    sums[1] += term(i + 1);
    sums[2] += term(i + 2);
    sums[3] += term(i + 3);
  }
  for (; i < size; ++i) sums[0] += term(i);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Not named dot(), for which the compiler would prefer Armadillo's call to the BLAS.
inline double inner(const double* const a, const double* const b, const Index size) {
  return sum_of(size, [=](const Index i) { return a[i] * b[i]; });
}

inline double inner(const arma::mat& a, const arma::mat& b) {
  return inner(a.memptr(), b.memptr(), a.n_elem);
}

// It neither overflows nor underflows unless the answer does.
double euclidean_norm(const double* a, Index size);

// to += multiple * from
inline void add_multiple(const Runtime& runtime, double* const to, const double multiple,
                         const double* const from, const Index size) {
  runtime.kernels().multiply(
      {size, 1, 1, {from, 0}, {&multiple, 0}, {to, 0}, Shape::full, Update::add});
}

// a b'
arma::mat times_transposed(const Runtime& runtime, const arma::mat& a, const arma::mat& b,
                           Shape shape = Shape::full);

// The same on the calling thread alone, for work that is on a thread already.
inline arma::mat serial_product(const Runtime& runtime, const arma::mat& a, const arma::mat& b) {
  arma::mat result(a.n_rows, b.n_rows, arma::fill::none);
  runtime.multiply({a.n_rows, b.n_rows, a.n_cols, view(a), view(b), target(result)});
  return result;
}

// a b
arma::mat times(const Runtime& runtime, const arma::mat& a, const arma::mat& b);

// a s a', for a symmetric s
arma::mat congruence(const Runtime& runtime, const arma::mat& a, const arma::mat& s);

// Copies the lower triangle over the upper.
void mirror_lower(arma::mat& a);

// Where an entry differs from its mirror image, relative to the scale of its row and column.
std::optional<Index> first_asymmetry(const arma::mat& a, double tolerance);

}  // namespace matstein

#endif
