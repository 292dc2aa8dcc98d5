#include "likelihood/barrier.h"

#include <algorithm>
#include <cmath>

#include "likelihood/derivatives.h"

namespace matstein {

Barrier::Barrier(const Runtime& runtime, const Parameters& parameters, const double penalty_weight)
    : runtime_(runtime), parameters_(parameters), penalty_weight_(penalty_weight) {
  for (arma::uword a = 0; a < parameters.typical.n_elem; ++a) {
    const bool is_enclosed = std::isfinite(parameters.upper[a] - parameters.lower[a]);
    for (Bound bound :
         {Bound{a, 1.0, parameters.lower[a], 0.0}, {a, -1.0, parameters.upper[a], 0.0}}) {
      if (!is_enclosed) bound.pull = 1.0 / bound.distance(parameters.typical);
      if (std::isfinite(bound.limit)) bounds_.push_back(bound);
    }
  }
  for (const FactorModel& factor : parameters.factors) {
    precisions_.emplace_back(1.0 / factor.value(parameters.typical).diag());
  }
}

bool Barrier::keeps(const Point& from, const Point& to, const double share) const {
  for (const Bound& bound : bounds_) {
    if (!(bound.distance(to.theta) > share * bound.distance(from.theta))) return false;
  }
  for (std::size_t k = 0; k < to.factors.size(); ++k) {
    if (!parameters_.factors[k].is_definite) continue;
    if (!Factor::of(runtime_, to.factors[k] - share * from.factors[k])) return false;
  }
  return true;
}

double Barrier::relative_trace(const Point& point, const std::size_t factor) const {
  return arma::accu(point.factors[factor].diag() % precisions_[factor]);
}

double Barrier::value(const Point& point, const double weight) const {
  double barrier = 0.0;
  double penalty = 0.0;
  for (const Bound& bound : bounds_) {
    const double distance = bound.distance(point.theta);
    if (!(distance > 0.0)) return -arma::datum::inf;
    barrier += std::log(distance) - bound.pull * distance;
  }
  for (std::size_t k = 0; k < point.factors.size(); ++k) {
    const double trace = relative_trace(point, k);
    if (parameters_.factors[k].is_relative)
      penalty += std::pow(trace / precisions_[k].n_elem - 1, 2);
    if (!parameters_.factors[k].is_definite) continue;
    const std::optional<Factor> factor = Factor::of(runtime_, point.factors[k]);
    if (!factor) return -arma::datum::inf;
    barrier += factor->log_det() - trace;
  }
  return weight * barrier - 0.5 * penalty_weight_ * penalty;
}

Barrier::Expansion Barrier::expand(const Point& point) const {
  const Index size = parameters_.size();
  Quadratic barrier{arma::zeros(size), arma::zeros(size, size)};
  Quadratic penalty = barrier;
  Curvature curvature(point);
  for (const Bound& bound : bounds_) {
    const double distance = bound.distance(point.theta);
    barrier.gradient[bound.parameter] += bound.sign * (1.0 / distance - bound.pull);
    barrier.matrix.at(bound.parameter, bound.parameter) += 1.0 / (distance * distance);
  }
  for (std::size_t k = 0; k < point.factors.size(); ++k) {
    const FactorModel& model = parameters_.factors[k];
    const arma::mat typical = arma::diagmat(precisions_[k]);
    if (model.is_relative) {
      const auto order = static_cast<double>(typical.n_rows);
      const arma::vec traces = model.structure->traces(point.theta(model.own), typical) / order;
      penalty.gradient(model.own) -=
          penalty_weight_ * (relative_trace(point, k) / order - 1) * traces;
      penalty.matrix(model.own, model.own) +=
          penalty_weight_ * times_transposed(runtime_, traces, traces);
    }
    if (!model.is_definite) continue;
    const Derivatives derivatives = derivatives_of(point, k);
    const arma::mat inverse = Factor::of(runtime_, point.factors[k])->inverse(runtime_);
    derivatives.add_traces(inverse - typical, barrier.gradient);
    derivatives.scatter(derivatives.pair_traces(runtime_, inverse, inverse), barrier.matrix);
    curvature.against[k] = typical - inverse;
  }
  return {barrier, penalty, curvature.total(parameters_, point.theta)};
}

double Barrier::least_distance(const Point& point) const {
  double least = 1.0;
  for (const Bound& bound : bounds_) {
    if (bound.pull > 0.0) least = std::min(least, bound.pull * bound.distance(point.theta));
  }
  for (std::size_t k = 0; k < point.factors.size(); ++k) {
    if (!parameters_.factors[k].is_definite) continue;
    const arma::mat inverse = Factor::of(runtime_, point.factors[k])->inverse(runtime_);
    least = std::min(least, arma::min(precisions_[k] / inverse.diag()));
  }
  return least;
}

// Each eigenvalue that the step takes to 0 adds -1 to tr(F^-1 dF), and the others nearly nothing.
arma::vec Barrier::ranks_lost(const Point& point, const arma::vec& step) const {
  arma::vec lost(point.factors.size(), arma::fill::zeros);
  for (std::size_t k = 0; k < point.factors.size(); ++k) {
    const FactorModel& model = parameters_.factors[k];
    if (!model.is_definite) continue;
    lost[k] = -inner(Factor::of(runtime_, point.factors[k])->inverse(runtime_),
                     model.structure->derivative(point.theta(model.own), step(model.own)));
  }
  return lost;
}

}  // namespace matstein
