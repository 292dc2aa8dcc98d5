// Factor analysis: F = L L' + D, with L lower triangular and D diagonal. theta is L column by
// column from its diagonal, and then D. The best L given D has a closed form, which leaves Newton's
// method in D >= 0.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "estimate/structure_step.h"

namespace matstein {
namespace {

// The least log det F + tr(F^-1 S) for one D. It solves D v = mu (S + D) v, which unlike the usual
// eigenproblem lets D or S be singular. The least mu, if under 1/2, belong to the common factors.
struct Profile {
  arma::vec specific;
  arma::vec mu;
  arma::mat vectors;  // V' (S + D) V = I
  arma::uword common = 0;
  double objective = arma::datum::inf;
};

class FactorLikelihood {
 public:
  FactorLikelihood(const Runtime& runtime, const arma::mat& scatter, const arma::uword rank)
      : runtime_(runtime),
        rank_(rank),
        scales_(arma::sqrt(scatter.diag())),
        s_(scatter / times_transposed(runtime, scales_, scales_)) {}

  // The local minimum from D as these shares of the variances.
  Profile descend(const arma::vec& shares) const {
    constexpr int kMostSteps = 200;
    constexpr double kLastDecrement = 1e-16;
    Profile point = at(shares);
    for (int step = 0; step < kMostSteps && std::isfinite(point.objective); ++step) {
      runtime_.checkpoint();
      if (!(advance(point) > kLastDecrement)) break;
    }
    return point;
  }

  // The best of several starts. None can do better than F = S, where that is in the structure.
  Profile search() const {
    constexpr int kStarts = 20;
    constexpr double kExact = 1e-10;
    const std::optional<Factor> factor = Factor::of(runtime_, s_);
    const double order = s_.n_rows;
    // No specific variance exceeds that of its row or column given the others.
    const arma::vec most =
        factor ? arma::vec(1.0 / factor->inverse(runtime_).diag()) : arma::ones(s_.n_rows);
    const double least = factor ? factor->log_det() + order : -arma::datum::inf;
    Profile best = descend((1.0 - 0.5 * static_cast<double>(rank_) / order) * most);
    for (int start = 1; start < kStarts && best.objective > least + kExact; ++start) {
      const arma::vec spread = start * arma::sqrt(arma::regspace(1.0, order) + arma::datum::pi);
      Profile rival = descend(most % (spread - arma::floor(spread)));
      if (rival.objective < best.objective) best = std::move(rival);
    }
    return best;
  }

  arma::vec specific(const Profile& point) const { return point.specific % arma::square(scales_); }

  // L = (S + D) V (1 - 2 mu)^(1/2), in any rotation.
  arma::mat loadings(const Profile& point) const {
    const arma::mat sum = s_ + arma::diagmat(point.specific);
    arma::mat loadings(s_.n_rows, rank_, arma::fill::zeros);
    for (arma::uword k = 0; k < point.common; ++k) {
      loadings.col(k) =
          std::sqrt(1.0 - 2.0 * point.mu[k]) * times(runtime_, sum, point.vectors.col(k)) % scales_;
    }
    return loadings;
  }

 private:
  Profile at(const arma::vec& specific) const {
    Profile point{specific, {}, {}};
    const std::optional<Factor> sum = Factor::of(runtime_, s_ + arma::diagmat(specific));
    if (!sum) return point;
    const arma::mat whitened = sum->whiten(runtime_, arma::diagmat(specific));
    if (!arma::eig_sym(point.mu, point.vectors, whitened)) return point;
    point.vectors = times(runtime_, sum->whitener().t(), point.vectors);
    point.common = arma::accu(point.mu.head(rank_) < 0.5);
    arma::vec fitted = point.mu;
    fitted.head(point.common) = 1.0 - point.mu.head(point.common);
    if (fitted.min() > arma::datum::eps)
      point.objective = sum->log_det() + arma::accu(arma::log(fitted) + (1.0 - point.mu) / fitted);
    return point;
  }

  // Over the other eigenvectors, let x = v / sqrt(mu), lambda = (1 - mu) / mu, E = sum x x' and
  // Q = sum lambda x x'. The gradient is diag(E - Q) and the information E o E. The Hessian is
  // E o (2 Q - E), and for each common factor k,
  // v_k v_k' o sum 2 lambda (1 - lambda) x x' / (1 - mu_k - lambda mu_k).
  struct Derivatives {
    arma::vec gradient;
    arma::mat hessian;
    arma::mat information;
  };

  Derivatives derivatives(const Profile& point) const {
    const arma::vec mu = point.mu.tail(s_.n_rows - point.common);
    const arma::vec lambda = (1.0 - mu) / mu;
    const arma::mat rest = point.vectors.tail_cols(mu.n_elem);
    const auto sum = [&](const arma::vec& weights) {
      return times_transposed(runtime_, rest.each_row() % (weights / mu).t(), rest);
    };
    const arma::mat e = sum(arma::ones(mu.n_elem));
    const arma::mat q = sum(lambda);
    arma::mat hessian = e % (2.0 * q - e);
    for (arma::uword k = 0; k < point.common; ++k) {
      const arma::mat v = point.vectors.col(k);
      hessian += times_transposed(runtime_, v, v) %
                 sum(2.0 * lambda % (1.0 - lambda) / (1.0 - point.mu[k] * (1.0 + lambda)));
    }
    return {e.diag() - q.diag(), std::move(hessian), arma::square(e)};
  }

  // One projected Newton step. Returns its decrement, or 0 if there is no way down.
  double advance(Profile& point) const {
    constexpr int kMostTries = 30;
    constexpr double kResolution = 1e-11;
    const auto [gradient, hessian, information] = derivatives(point);
    const arma::uvec free = arma::find(point.specific > 0.0 || gradient < 0.0);
    const arma::vec weights = information.diag() + arma::datum::eps;
    // Marquardt's damping shortens the step, and turns it towards the gradient.
    double damping = 1e-10;
    for (int tries = 0; tries < kMostTries; ++tries, damping = std::max(4.0 * damping, 1e-3)) {
      const arma::mat ridge = arma::diagmat(damping * weights(free));
      std::optional<Factor> curvature = Factor::of(runtime_, hessian(free, free) + ridge);
      if (!curvature) curvature = Factor::of(runtime_, information(free, free) + ridge);
      if (!curvature) continue;
      const arma::vec step = times(runtime_, curvature->inverse(runtime_), gradient(free));
      const double decrement = inner(step, gradient(free));
      arma::vec specific = point.specific;
      specific(free) -= step;
      Profile next = at(specific.clamp(0.0, arma::datum::inf));
      if (next.objective < point.objective + (decrement < kResolution ? kResolution : 0.0)) {
        point = std::move(next);
        return decrement;
      }
    }
    return 0.0;
  }

  const Runtime& runtime_;
  arma::uword rank_;
  arma::vec scales_;
  arma::mat s_;  // as correlations
};

class FactorAnalysis final : public StructureStep {
 public:
  FactorAnalysis(const Runtime& runtime, const Settings& settings)
      : runtime_(runtime),
        order_(static_cast<arma::uword>(settings("order")(0))),
        rank_(static_cast<arma::uword>(settings("rank")(0))),
        free_(arma::find(arma::trimatl(arma::ones(order_, order_)).eval().head_cols(rank_))) {}

  bool is_iterative() const override { return true; }

  // Starting from the current D is what keeps the likelihood from falling.
  arma::mat fit(arma::mat scatter, const Factor& current) const override {
    const FactorLikelihood likelihood(runtime_, scatter, rank_);
    const FactorLikelihood last(runtime_, current.matrix(), rank_);
    const Profile best = likelihood.descend(last.specific(last.search()) / scatter.diag());
    if (!std::isfinite(best.objective)) return scatter;  // which is singular, as the loop reports
    return member(likelihood.loadings(best), likelihood.specific(best));
  }

  arma::vec parameters(const arma::mat& scatter) const override {
    constexpr double kRounding = 1e-9;
    const FactorLikelihood likelihood(runtime_, scatter, rank_);
    Profile best = likelihood.search();
    best.specific.clean(kRounding);
    return arma::join_cols(triangular(likelihood.loadings(best)).elem(free_),
                           likelihood.specific(best));
  }

  arma::mat value(const arma::vec& theta) const override {
    return member(loadings(theta), theta.tail(order_));
  }

  arma::mat derivative(const arma::vec& theta, const arma::vec& direction) const override {
    const arma::mat half = times_transposed(runtime_, loadings(direction), loadings(theta));
    return half + half.t() + arma::diagmat(direction.tail(order_));
  }

  arma::vec traces(const arma::vec& theta, const arma::mat& against) const override {
    return arma::join_cols(times(runtime_, against + against.t(), loadings(theta)).elem(free_),
                           against.diag());
  }

  // G_ij + G_ji between the loadings of i and j on one common factor.
  arma::mat curvature(const arma::vec& theta, const arma::mat& against) const override {
    const arma::mat both = against + against.t();
    arma::mat result(theta.n_elem, theta.n_elem, arma::fill::zeros);
    for (arma::uword k = 0, at = 0; k < rank_; at += order_ - k++) {
      const arma::SizeMat size = arma::size(order_ - k, order_ - k);
      result.submat(at, at, size) = both.submat(k, k, size);
    }
    return result;
  }

 private:
  arma::mat loadings(const arma::vec& theta) const {
    arma::mat loadings(order_, rank_, arma::fill::zeros);
    loadings(free_) = theta.head(free_.n_elem);
    return loadings;
  }

  arma::mat member(const arma::mat& loadings, const arma::vec& specific) const {
    arma::mat factor = times_transposed(runtime_, loadings, loadings);
    mirror_lower(factor);
    factor.diag() += specific;
    return factor;
  }

  // Rotated by Givens' method to a lower triangle with no negative diagonal.
  static arma::mat triangular(arma::mat l) {
    for (arma::uword j = 0; j < l.n_cols; ++j) {
      for (arma::uword k = j + 1; k < l.n_cols; ++k) {
        const double angle = std::atan2(l(j, k), l(j, j));
        const arma::vec first = l.col(j);
        l.col(j) = std::cos(angle) * first + std::sin(angle) * l.col(k);
        l.col(k) = std::cos(angle) * l.col(k) - std::sin(angle) * first;
      }
      if (l(j, j) < 0.0) l.col(j) *= -1.0;
    }
    return l;
  }

  const Runtime& runtime_;
  arma::uword order_;
  arma::uword rank_;
  arma::uvec free_;  // where L has parameters
};

const Registration<FactorAnalysis> kRegistration("factor");

}  // namespace
}  // namespace matstein
