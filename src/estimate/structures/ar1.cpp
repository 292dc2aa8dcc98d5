// First-order autoregression: variance * rho^lag. The variance has a closed form
// given rho, which leaves a search in one dimension.
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "estimate/structure_step.h"
#include "estimate/structures/lags.h"

namespace matstein {
namespace {

class Ar1 final : public StructureStep {
 public:
  Ar1(const Runtime& runtime, const Settings& settings)
      : runtime_(runtime),
        positions_(settings("positions")),
        sequence_(arma::sort_index(positions_)),
        is_signed_(settings("is_signed")(0) != 0.0),
        basis_(settings("basis").t()) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    return value(parameters(scatter));
  }

  arma::mat value(const arma::vec& theta) const override {
    return theta[0] * correlation(theta[1], 0);
  }

  arma::mat derivative(const arma::vec& theta, const arma::vec& direction) const override {
    return direction[0] * correlation(theta[1], 0) +
           (theta[0] * direction[1]) * correlation(theta[1], 1);
  }

  arma::mat curvature(const arma::vec& theta, const arma::mat& against) const override {
    const double mixed = inner(correlation(theta[1], 1), against);
    return {{0.0, mixed}, {mixed, theta[0] * inner(correlation(theta[1], 2), against)}};
  }

  // The variance and rho.
  arma::vec parameters(const arma::mat& scatter) const override {
    const TermsAt terms_at = basis_.is_empty() ? markov_terms(scatter) : dense_terms(scatter);
    const double order = scatter.n_rows;
    const double rho = order > 1 ? minimise(terms_at, order) : 0.0;
    return {terms_at(rho).trace / order, rho};
  }

 private:
  // tr(R^-1 S) and log det R for the correlation matrix R, with their slopes in rho.
  struct Terms {
    double trace;
    double trace_slope;
    double log_det;
    double log_det_slope;
  };
  using TermsAt = std::function<Terms(double)>;

  // A grid in atanh(rho) brackets the global minimum, preferring a positive rho in a tie.
  // Bisecting the slope then gives every digit, where comparing values would give half.
  double minimise(const TermsAt& terms_at, const double order) const {
    constexpr double kSpacing = 0.25;
    constexpr int kPoints = 64;
    constexpr int kBisections = 52;
    constexpr double kLeastPositive = 1e-12;
    const auto value_at = [&](const double rho) {
      const Terms terms = terms_at(rho);
      return order * std::log(terms.trace) + terms.log_det;
    };
    double best = 0.0;
    double lowest = arma::datum::inf;
    for (int point = kPoints; point >= (is_signed_ ? -kPoints : 0); --point) {
      const double value = value_at(std::tanh(point * kSpacing));
      if (value < lowest) std::tie(lowest, best) = std::pair(value, point * kSpacing);
    }
    double low = is_signed_ ? best - kSpacing : std::max(best - kSpacing, 0.0);
    double high = best + kSpacing;
    for (int step = 0; step < kBisections; ++step) {
      const double middle = 0.5 * (low + high);
      const Terms terms = terms_at(std::tanh(middle));
      (order * terms.trace_slope / terms.trace + terms.log_det_slope > 0.0 ? high : low) = middle;
    }
    const double rho = std::tanh(0.5 * (low + high));
    if (is_signed_) return rho;
    // Fractional lags can leave a peak just inside the edge that is lower than the edge.
    return rho < kLeastPositive || value_at(0.0) < value_at(rho) - kLeastPositive ? 0.0 : rho;
  }

  // AR(1) is a Markov chain, so the likelihood needs only sums over neighbours.
  TermsAt markov_terms(const arma::mat& scatter) const {
    struct Neighbours {
      double count, earlier, between, later;
    };
    std::map<double, Neighbours> by_gap;
    for (arma::uword k = 1; k < scatter.n_rows; ++k) {
      const arma::uword i = sequence_[k];
      const arma::uword before = sequence_[k - 1];
      Neighbours& sums = by_gap[positions_[i] - positions_[before]];
      sums.count += 1.0;
      sums.earlier += scatter(before, before);
      sums.between += scatter(i, before);
      sums.later += scatter(i, i);
    }
    return [by_gap, first = scatter(sequence_[0], sequence_[0])](const double rho) {
      Terms terms{first, 0.0, 0.0, 0.0};
      for (const auto& [gap, sums] : by_gap) {
        const double phi = std::pow(rho, gap);
        const double left = (1.0 - phi) * (1.0 + phi);
        const double error =
            (sums.later - 2.0 * phi * sums.between + phi * phi * sums.earlier) / left;
        const double slope = 2.0 * lag_derivative(rho, gap, 1) / left;
        terms.trace += error;
        terms.trace_slope += slope * (phi * (sums.earlier + error) - sums.between);
        terms.log_det += sums.count * std::log(left);
        terms.log_det_slope -= slope * sums.count * phi;
      }
      return terms;
    };
  }

  TermsAt dense_terms(const arma::mat& scatter) const {
    return [this, &scatter](const double rho) {
      const std::optional<Factor> factor = Factor::of(runtime_, correlation(rho, 0));
      if (!factor) return Terms{arma::datum::inf, 0.0, 0.0, rho};
      const arma::mat data = factor->whiten(runtime_, scatter);
      const arma::mat slope = factor->whiten(runtime_, correlation(rho, 1));
      return Terms{arma::trace(data), -inner(data, slope), factor->log_det(), arma::trace(slope)};
    };
  }

  // The correlation matrix, differentiated so many `times` by rho.
  arma::mat correlation(const double rho, const int times) const {
    const auto lag = [&](const arma::uword i, const arma::uword j) {
      // No lag is under 1 but by rounding, which would hide the slope at rho = 0.
      return i == j ? 0.0 : std::max(std::abs(positions_[i] - positions_[j]), 1.0);
    };
    arma::mat matrix(positions_.n_elem, positions_.n_elem, arma::fill::none);
    for (arma::uword j = 0; j < matrix.n_cols; ++j) {
      for (arma::uword i = j; i < matrix.n_rows; ++i) {
        // Even spacing then needs only one power for each diagonal.
        const bool repeats = j > 0 && lag(i, j) == lag(i - 1, j - 1);
        matrix.at(i, j) = repeats ? matrix.at(i - 1, j - 1) : lag_derivative(rho, lag(i, j), times);
      }
    }
    mirror_lower(matrix);
    return basis_.is_empty() ? matrix : congruence(runtime_, basis_, matrix);
  }

  const Runtime& runtime_;
  arma::vec positions_;  // in the data or in time, at least 1 apart, and in any order
  arma::uvec sequence_;  // from the earliest to the latest
  bool is_signed_;       // whether rho may be negative, which takes whole lags
  arma::mat basis_;  // from those positions to the fitted coordinates; empty if they are the same
};

const Registration<Ar1> kRegistration("ar1");

}  // namespace
}  // namespace matstein
