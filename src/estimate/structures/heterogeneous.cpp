// A structure of correlations, with a variance for every row or column.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "estimate/structure_step.h"

namespace matstein {
namespace {

// D A D for the diagonal matrix D of `scales`.
arma::mat rescaled(arma::mat a, const arma::vec& scales) {
  for (arma::uword j = 0; j < a.n_cols; ++j) {
    for (arma::uword i = 0; i < a.n_rows; ++i) a.at(i, j) *= scales[i] * scales[j];
  }
  return a;
}

arma::vec inverse_deviations(const arma::mat& a) { return 1.0 / arma::sqrt(a.diag()); }

// D R D, where R has the structure of the one part. D and R are fitted in turn. Each turn refits
// the common scale, which is what ties them most. theta is the variances, then the correlations.
class Heterogeneous final : public StructureStep {
 public:
  Heterogeneous(const Runtime& runtime, const Settings& settings)
      : runtime_(runtime),
        correlation_(std::move(settings.parts(runtime).at(0))),
        identity_(arma::vectorise(settings("identity"))),
        free_(arma::conv_to<arma::uvec>::from(arma::vectorise(settings("correlations")) - 1.0)) {}

  bool is_iterative() const override { return true; }

  // Stops once it has gained two digits: the scatter will move anyway.
  arma::mat fit(arma::mat scatter, const Factor& current) const override {
    constexpr int kMostTurns = 20;
    constexpr double kReduction = 1e-2;
    constexpr double kRounding = 1e-13;
    arma::vec weights = inverse_deviations(scatter);
    if (!weights.is_finite()) return scatter;  // which the loop reports
    arma::mat inner_factor = rescaled(current.matrix(), inverse_deviations(current.matrix()));
    double enough = kRounding;
    for (int turn = 0; turn < kMostTurns; ++turn) {
      runtime_.checkpoint();
      const std::optional<Factor> factor = Factor::of(runtime_, inner_factor);
      if (!factor) break;
      weights %= best_weights(factor->inverse(runtime_) % rescaled(scatter, weights));
      inner_factor = correlation_->fit(rescaled(scatter, weights), *factor);
      const double change = arma::abs(inner_factor - factor->matrix()).max();
      if (turn == 0) enough = std::max(kReduction * change, kRounding);
      if (!(change > enough)) break;
    }
    return rescaled(std::move(inner_factor), 1.0 / weights);
  }

  arma::mat value(const arma::vec& theta) const override {
    return rescaled(correlation_->value(inner_theta(theta)), deviations(theta));
  }

  // F_ij = s_i s_j R_ij, where s_i is the root of a variance.
  arma::mat derivative(const arma::vec& theta, const arma::vec& direction) const override {
    const arma::vec s = deviations(theta);
    const arma::vec own = inner_theta(theta);
    arma::mat result(s.n_elem, s.n_elem, arma::fill::zeros);
    if (arma::any(direction.tail(free_.n_elem))) {
      result = rescaled(correlation_->derivative(own, inner_theta(direction) - identity_), s);
    }
    const arma::uvec moved = arma::find(direction.head(s.n_elem));
    if (moved.is_empty()) return result;
    const arma::mat jacobian = variance_jacobian(correlation_->value(own), s);
    for (const arma::uword j : moved) {
      result.col(j) += direction[j] * jacobian.col(j);
      result.row(j) += direction[j] * jacobian.col(j).t();
    }
    return result;
  }

  arma::vec traces(const arma::vec& theta, const arma::mat& against) const override {
    const arma::vec s = deviations(theta);
    const arma::vec own = inner_theta(theta);
    const arma::mat jacobian = variance_jacobian(correlation_->value(own), s);
    return arma::join_cols(arma::sum(jacobian % (against + against.t()), 0).t(),
                           correlation_->traces(own, rescaled(against, s)).elem(free_));
  }

  arma::mat curvature(const arma::vec& theta, const arma::mat& against) const override {
    const arma::vec s = deviations(theta);
    const arma::vec own = inner_theta(theta);
    const arma::mat both = against + against.t();
    const arma::span variances(0, s.n_elem - 1);
    arma::mat result(theta.n_elem, theta.n_elem, arma::fill::zeros);
    // With W = (G + G') o R off the diagonal: W_ij / (4 s_i s_j), and -sum_j W_ij s_j / (4 s_i^3).
    arma::mat weighted = both % correlation_->value(own);
    weighted.diag().zeros();
    for (arma::uword j = 0; j < s.n_elem; ++j) {
      for (arma::uword i = 0; i < s.n_elem; ++i) {
        if (weighted.at(i, j) == 0.0) continue;  // so that a lone variance may be 0
        result.at(i, j) = weighted.at(i, j) / (4.0 * s[i] * s[j]);
        result.at(j, j) -= result.at(i, j) * theta[i] / theta[j];
      }
    }
    for (arma::uword k = 0; k < free_.n_elem; ++k) {
      runtime_.checkpoint();
      const arma::mat moved = correlation_->derivative(own, unit_vector(own.n_elem, free_[k]));
      result(arma::span(s.n_elem + k), variances) =
          arma::sum(variance_jacobian(moved, s) % both, 0);
    }
    const arma::mat among = correlation_->curvature(own, rescaled(against, s));
    if (!among.is_empty() && !free_.is_empty())
      result.submat(s.n_elem, s.n_elem, arma::size(free_.n_elem, free_.n_elem)) =
          among(free_, free_);
    mirror_lower(result);
    return result;
  }

 private:
  arma::vec deviations(const arma::vec& theta) const {
    return arma::sqrt(theta.head(theta.n_elem - free_.n_elem));
  }

  arma::vec inner_theta(const arma::vec& theta) const {
    arma::vec own = identity_;
    own(free_) = theta.tail(free_.n_elem);
    return own;
  }

  // Column j is R_ij s_i / (2 s_j). It and its transpose make the derivative by variance j.
  static arma::mat variance_jacobian(arma::mat r, const arma::vec& s) {
    for (arma::uword j = 0; j < r.n_cols; ++j) {
      for (arma::uword i = 0; i < r.n_rows; ++i) {
        if (r.at(i, j) != 0.0) r.at(i, j) *= i == j ? 0.5 : 0.5 * s[i] / s[j];
      }
    }
    return r;
  }

  // Minimises w' A w / 2 - sum(log w). That is self-concordant, so Newton's method with this
  // damping needs no line search and keeps w positive.
  arma::vec best_weights(const arma::mat& a) const {
    constexpr int kMostSteps = 200;
    constexpr double kLastDecrement = 1e-7;  // the step then leaves an error of its square
    arma::vec weights(a.n_rows, arma::fill::value(std::sqrt(a.n_rows / arma::accu(a))));
    for (int step = 0; step < kMostSteps; ++step) {
      arma::mat hessian = rescaled(a, weights);
      const arma::vec descent = 1.0 - arma::sum(hessian, 1);
      hessian.diag() += 1.0;
      const std::optional<Factor> factor = Factor::of(runtime_, std::move(hessian));
      if (!factor) break;
      const arma::vec half = times(runtime_, factor->whitener(), descent);
      const double decrement = std::sqrt(inner(half, half));
      weights %= 1.0 + times(runtime_, factor->whitener().t(), half) / (1.0 + decrement);
      if (decrement < kLastDecrement) break;
    }
    return weights;
  }

  const Runtime& runtime_;
  std::unique_ptr<const StructureStep> correlation_;
  arma::vec identity_;  // the part's parameters where R is the identity
  arma::uvec free_;     // which of them are correlations
};

const Registration<Heterogeneous> kRegistration("heterogeneous");

}  // namespace
}  // namespace matstein
