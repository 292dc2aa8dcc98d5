// The graphical lasso of a correlation matrix S, for problems on which one sweep of the glasso
// package would keep an interrupt waiting. It is the same block coordinate descent on the fitted
// covariance W (Friedman, Hastie and Tibshirani, 2008), with the diagonal left unpenalised.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_GRAPHICAL_LASSO_H
#define MATSTEIN_ESTIMATE_STRUCTURES_GRAPHICAL_LASSO_H

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "linalg/cholesky.h"
#include "linalg/dense.h"

namespace matstein {

class GraphicalLasso {
 public:
  // `covariance` must be positive definite and within `lambda` of S. `precision` is only a hint.
  GraphicalLasso(const Runtime& runtime, const arma::mat& correlation, const double lambda,
                 arma::mat covariance, const arma::mat& precision)
      : runtime_(runtime),
        s_(correlation),
        lambda_(lambda),
        order_(correlation.n_rows),
        w_(std::move(covariance)),
        slopes_(precision.each_row() / -precision.diag().t()),
        fitted_(order_) {
    slopes_.diag().zeros();
  }

  // Until a sweep moves no entry of W by `tolerance`.
  void solve(const double tolerance) {
    constexpr int kMostSweeps = 2000;
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      double change = 0.0;
      for (Index line = 0; line < order_; ++line) {
        regress(line, tolerance);
        fitted_[line] = w_.at(line, line);
        change = std::max(change, arma::abs(fitted_ - w_.col(line)).max());
        w_.col(line) = fitted_;
        w_.row(line) = fitted_.t();
      }
      if (!(change >= tolerance)) return;
    }
  }

  const arma::mat& covariance() const { return w_; }

  // Symmetric to the tolerance.
  arma::mat precision() const {
    arma::mat precision = -slopes_;
    precision.diag().ones();
    for (Index j = 0; j < order_; ++j) {
      precision.col(j) /= inner(w_.colptr(j), precision.colptr(j), order_);
    }
    return precision;
  }

 private:
  // The lasso of one line on the others: minimises b'Wb / 2 - s'b + lambda |b|. Coordinate descent
  // finds the signs of b, but alone it would crawl wherever W is near singular.
  void regress(const Index line, const double tolerance) {
    constexpr int kMostRounds = 1000;
    constexpr double kBriskFall = 0.8;
    double* const slopes = slopes_.colptr(line);
    fitted_.zeros();
    for (Index k = 0; k < order_; ++k) move(slopes[k], k, std::exchange(slopes[k], 0.0));
    double change = arma::datum::inf;
    for (int round = 0; round < kMostRounds && change >= tolerance; ++round) {
      runtime_.checkpoint();
      const double previous = std::exchange(change, descend(line));
      if (change < kBriskFall * previous && is_dear_to_solve(line)) continue;
      while (!solve_for_signs(line)) runtime_.checkpoint();
    }
  }

  // Whether a factorisation would cost more than several passes.
  bool is_dear_to_solve(const Index line) const {
    constexpr double kPasses = 20.0;
    const double active = arma::accu(slopes_.col(line) != 0.0);
    return active * active > kPasses * static_cast<double>(order_);
  }

  // Sets the slope on line `k`, and keeps `fitted_` at W b.
  void move(double& slope, const Index k, const double value) {
    if (value != slope)
      add_multiple(runtime_, fitted_.memptr(), value - slope, w_.colptr(k), order_);
    slope = value;
  }

  // One pass over the slopes. Returns the largest change.
  double descend(const Index line) {
    double change = 0.0;
    for (Index k = 0; k < order_; ++k) {
      if (k == line) continue;
      double& slope = slopes_.at(k, line);
      const double free = s_.at(k, line) - fitted_[k] + w_.at(k, k) * slope;
      const double shrunk = (free - std::clamp(free, -lambda_, lambda_)) / w_.at(k, k);
      change = std::max(change, std::abs(shrunk - slope));
      move(slope, k, shrunk);
    }
    return change;
  }

  // Moves towards the minimum for the present signs. False if a slope reached zero on the way.
  bool solve_for_signs(const Index line) {
    double* const slopes = slopes_.colptr(line);
    const arma::uvec active = arma::find(slopes_.col(line));
    const Index size = active.n_elem;
    if (size == 0) return true;
    arma::vec step(size, arma::fill::none);
    cholesky_.reset(size, Cholesky::Keep::root);
    const Strided<double> lower = cholesky_.matrix();
    for (Index j = 0; j < size; ++j) {
      const Index k = active[j];
      step[j] = s_.at(k, line) - fitted_[k] - std::copysign(lambda_, slopes[k]);
      for (Index i = j; i < size; ++i) lower.data[i + j * lower.stride] = w_.at(active[i], k);
    }
    if (!cholesky_.factorize(runtime_)) return true;
    cholesky_.solve(runtime_, step.memptr());
    const arma::vec reach = -slopes_.unsafe_col(line)(active) / step;
    double length = 1.0;
    for (const double each : reach) length = each > 0.0 ? std::min(length, each) : length;
    for (Index j = 0; j < size; ++j) {
      const Index k = active[j];
      move(slopes[k], k, reach[j] == length ? 0.0 : slopes[k] + length * step[j]);
    }
    return length == 1.0;
  }

  const Runtime& runtime_;
  const arma::mat& s_;
  double lambda_;
  Index order_;
  arma::mat w_;
  arma::mat slopes_;  // a column b for each line
  arma::vec fitted_;
  Cholesky cholesky_;
};

}  // namespace matstein

#endif
