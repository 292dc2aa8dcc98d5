#include "linalg/factor.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "linalg/cholesky.h"

namespace matstein {
namespace {

bool factorize(const Runtime& runtime, const arma::mat& matrix, const Cholesky::Keep keep,
               Cholesky& cholesky) {
  const Index order = matrix.n_rows;
  cholesky.reset(order, keep);
  const Strided<double> lower = cholesky.matrix();
  for (Index j = 0; j < order; ++j) {
    std::copy_n(matrix.colptr(j) + j, order - j, lower.data + j + j * lower.stride);
  }
  return cholesky.factorize(runtime);
}

std::vector<Index> by_falling_variance(const arma::mat& matrix) {
  std::vector<Index> order(matrix.n_rows);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](const Index a, const Index b) { return matrix(a, a) > matrix(b, b); });
  return order;
}

}  // namespace

std::optional<Factor> Factor::of(const Runtime& runtime, arma::mat matrix) {
  Cholesky cholesky;
  if (!factorize(runtime, matrix, Cholesky::Keep::root_and_inverse, cholesky)) return std::nullopt;
  const Index order = matrix.n_rows;
  Factor factor;
  factor.whitener_.zeros(order, order);
  for (Index j = 0; j < order; ++j) {
    double* const column = factor.whitener_.colptr(j);
    for (Index i = j; i < order; ++i) column[i] = cholesky.inverse_root(i, j);
    const double inflation = matrix(j, j) * inner(column + j, column + j, order - j);
    if (!std::isfinite(inflation)) return std::nullopt;
    factor.condition_ = std::max(factor.condition_, inflation);
  }
  factor.log_det_ = cholesky.log_det();
  factor.matrix_ = std::move(matrix);
  return factor;
}

arma::mat Factor::root(const Runtime& runtime) const {
  Cholesky cholesky;
  factorize(runtime, matrix_, Cholesky::Keep::root, cholesky);
  arma::mat lower(order(), order(), arma::fill::zeros);
  for (Index j = 0; j < order(); ++j) {
    for (Index i = j; i < order(); ++i) lower.at(i, j) = cholesky.root(i, j);
  }
  return lower;
}

arma::mat Factor::inverse(const Runtime& runtime) const {
  const arma::mat upper = whitener_.t();
  return times_transposed(runtime, upper, upper, Shape::lower_result);
}

arma::mat Factor::whiten(const Runtime& runtime, arma::mat symmetric) const {
  const Product in_place{order(),         order(),           order(),           view(symmetric),
                         view(whitener_), target(symmetric), Shape::lower_right};
  runtime.multiply_on_threads(in_place);
  arma::inplace_trans(symmetric);
  runtime.multiply_on_threads(in_place);
  return symmetric;
}

// With L = U D V', this is U V' L^-1. Only the rotation comes from the SVD, so the
// result whitens exactly however the rows' scales differ; sorting them keeps the
// rotation accurate too.
arma::mat Factor::symmetric_whitener(const Runtime& runtime) const {
  const std::vector<Index> sorted = by_falling_variance(matrix_);
  const arma::mat lower = root(runtime);
  arma::mat graded(order(), order());
  for (Index i = 0; i < order(); ++i) graded.row(i) = lower.row(sorted[i]);
  arma::mat u;
  arma::vec d;
  arma::mat v;
  if (!arma::svd(u, d, v, graded) && !arma::svd(u, d, v, graded, "std")) {
    throw std::runtime_error("the square root of a factor could not be computed");
  }
  arma::mat unsorted(order(), order());
  for (Index i = 0; i < order(); ++i) unsorted.row(sorted[i]) = u.row(i);
  return times(runtime, times_transposed(runtime, unsorted, v), whitener_);
}

void Factor::rescale(const double multiple) {
  matrix_ *= multiple;
  whitener_ *= 1.0 / std::sqrt(multiple);
  log_det_ += static_cast<double>(order()) * std::log(multiple);
}

}  // namespace matstein
