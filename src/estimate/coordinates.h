// An estimate as one vector, for measuring steps and for mixing them.
#ifndef MATSTEIN_ESTIMATE_COORDINATES_H
#define MATSTEIN_ESTIMATE_COORDINATES_H

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "estimate/estimate.h"

namespace matstein {

// The lower triangle of Psi, which often determines the next iteration by itself.
// Where it does not, that of Sigma follows, then the mean and 1 / df.
class Coordinates {
 public:
  struct Step {
    arma::vec whitened;  // free of units
    double size;         // the largest part's Frobenius norm, relative to the identity's
  };

  Coordinates(const Runtime& runtime, const Estimate& estimate, const bool is_whole)
      : runtime_(runtime),
        rows_(estimate.psi.order()),
        cols_(estimate.sigma.order()),
        is_whole_(is_whole),
        sigma_at_(triangle_size(rows_)),
        mean_at_(sigma_at_ + triangle_size(cols_)),
        df_at_(mean_at_ + rows_ * cols_) {}

  arma::vec of(const Estimate& estimate) const {
    arma::vec point(is_whole_ ? df_at_ + 1 : sigma_at_, arma::fill::none);
    pack(estimate.psi.matrix(), 1.0, point.memptr());
    if (!is_whole_) return point;
    pack(estimate.sigma.matrix(), 1.0, &point[sigma_at_]);
    std::copy(estimate.mean.begin(), estimate.mean.end(), &point[mean_at_]);
    point[df_at_] = 1.0 / estimate.df;
    return point;
  }

  // False, and no change, if the point is outside the parameter space.
  bool move_to(const arma::vec& point, Estimate& estimate) const {
    std::optional<Factor> psi = Factor::of(runtime_, unpack(point.memptr(), rows_));
    if (!psi) return false;
    if (is_whole_) {
      std::optional<Factor> sigma = Factor::of(runtime_, unpack(&point[sigma_at_], cols_));
      const bool has_df = std::isfinite(estimate.df);
      if (!sigma || (has_df && !(point[df_at_] > 0.0))) return false;
      estimate.sigma = std::move(*sigma);
      estimate.mean = arma::mat(&point[mean_at_], rows_, cols_);
      if (has_df && point[df_at_] != 1.0 / estimate.df) estimate.df = 1.0 / point[df_at_];
    }
    estimate.psi = std::move(*psi);
    return true;
  }

  // A difference of two points, whitened by `metric`.
  Step measure(arma::vec difference, const Estimate& metric) const {
    double* const at = difference.memptr();
    double size = whiten_triangle(metric.psi, at);
    if (is_whole_) {
      size = std::max({size, whiten_triangle(metric.sigma, at + sigma_at_),
                       whiten_mean(metric, at + mean_at_), std::abs(at[df_at_])});
    }
    return {std::move(difference), size};
  }

 private:
  static Index triangle_size(const Index order) { return order * (order + 1) / 2; }

  static void pack(const arma::mat& symmetric, const double off_diagonal_weight, double* to) {
    for (arma::uword j = 0; j < symmetric.n_cols; ++j) {
      *to++ = symmetric.at(j, j);
      for (arma::uword i = j + 1; i < symmetric.n_rows; ++i) {
        *to++ = off_diagonal_weight * symmetric.at(i, j);
      }
    }
  }

  static arma::mat unpack(const double* from, const Index order) {
    arma::mat symmetric(order, order, arma::fill::none);
    for (Index j = 0; j < order; from += order - j, ++j) {
      std::copy_n(from, order - j, symmetric.colptr(j) + j);
    }
    mirror_lower(symmetric);
    return symmetric;
  }

  // Both whiten in place, in units of the Fisher metric, and return the part's size.
  double whiten_triangle(const Factor& factor, double* const triangle) const {
    const auto order = static_cast<double>(factor.order());
    arma::mat whitened = factor.whiten(runtime_, unpack(triangle, factor.order()));
    whitened /= std::sqrt(order);
    pack(whitened, arma::datum::sqrt2, triangle);
    return std::sqrt(inner(whitened, whitened));
  }

  double whiten_mean(const Estimate& metric, double* const mean) const {
    const arma::mat across = times_transposed(runtime_, arma::mat(mean, rows_, cols_),
                                              metric.sigma.whitener(), Shape::lower_right);
    arma::mat whitened =
        times_transposed(runtime_, across.t(), metric.psi.whitener(), Shape::lower_right);
    whitened *= std::sqrt(2.0 / metric.cells());
    std::copy(whitened.begin(), whitened.end(), mean);
    return std::sqrt(inner(whitened, whitened));
  }

  const Runtime& runtime_;
  Index rows_;
  Index cols_;
  bool is_whole_;
  Index sigma_at_;
  Index mean_at_;
  Index df_at_;
};

}  // namespace matstein

#endif
