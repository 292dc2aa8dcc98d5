// One step of the flip-flop. The loop repeats it, and a driver may take it from any start.
#ifndef MATSTEIN_ESTIMATE_SWEEP_H
#define MATSTEIN_ESTIMATE_SWEEP_H

#include <optional>
#include <utility>

#include "estimate/model.h"

namespace matstein {

inline Factor factor_or_breakdown(const Runtime& runtime, const Side side,
                                  const arma::mat& matrix) {
  // Beyond this a row or column is linear in the others to a relative 1e-6: four digits are left.
  constexpr double kMostCondition = 1e12;
  std::optional<Factor> factor = Factor::of(runtime, matrix);
  if (!factor || factor->condition() > kMostCondition) throw Breakdown(side, matrix);
  return std::move(*factor);
}

// Updates the mean and one factor, with any E step taken at `given`. Returns the mean
// log-likelihood that the scatter implies.
inline double update_side(const Runtime& runtime, const ScatterSource& source, const Model& model,
                          const Side side, const Estimate& given, Estimate& estimate) {
  const Factor& other = estimate.factor(opposite(side));
  arma::mat storage;
  const Contraction contraction =
      contraction_by(runtime, other, model.side(opposite(side)).weights, storage);
  Scatter scatter = source.scatter(side, contraction, given);
  estimate.df = scatter.df.value_or(estimate.df);
  model.mean->update(scatter, side, contraction, estimate);
  scatter.origin.reset();
  const auto width = static_cast<double>(other.order());
  scatter.matrix *= 1.0 / width;

  Factor& factor = estimate.factor(side);
  const auto& steps = model.side(side).steps;
  if (steps.empty()) {
    factor = factor_or_breakdown(runtime, side, scatter.matrix);
    return scatter.loglik_offset + estimate.normal_log_density(estimate.cells());
  }
  arma::mat matrix = scatter.matrix;
  for (const auto& step : steps) matrix = step->fit(std::move(matrix), factor);
  factor = factor_or_breakdown(runtime, side, matrix);
  const double distance = width * arma::trace(factor.whiten(runtime, std::move(scatter.matrix)));
  return scatter.loglik_offset + estimate.normal_log_density(distance);
}

// Updates Sigma, and then Psi from that Sigma, without normalising. Returns the mean
// log-likelihood, or a lower bound on it under an E step. Throws Breakdown if a factor turns
// singular.
inline double sweep(const Runtime& runtime, const ScatterSource& source, const Model& model,
                    Estimate& estimate) {
  const std::optional<Estimate> start =
      source.expects_once() ? std::optional(estimate) : std::nullopt;
  const Estimate& given = start ? *start : estimate;
  update_side(runtime, source, model, Side::cols, given, estimate);
  return update_side(runtime, source, model, Side::rows, given, estimate);
}

// The unstructured update of one factor, with the other factor and the mean held where they are.
inline arma::mat raw_update(const Runtime& runtime, const ScatterSource& source, const Side side,
                            const Weights& weights, const Estimate& estimate) {
  const Factor& other = estimate.factor(opposite(side));
  arma::mat storage;
  const Contraction contraction = contraction_by(runtime, other, weights, storage);
  Scatter scatter = source.scatter(side, contraction, estimate);
  recentre(runtime, scatter, estimate.mean, side, contraction);
  return scatter.matrix / static_cast<double>(other.order());
}

// The mean log-likelihood of an observation, from one pass over the data.
inline double mean_log_likelihood(const Runtime& runtime, const ScatterSource& source,
                                  const Estimate& estimate) {
  const Contraction contraction{Map::lower(estimate.sigma.whitener())};
  Scatter scatter = source.scatter(Side::rows, contraction, estimate);
  recentre(runtime, scatter, estimate.mean, Side::rows, contraction);
  const double distance = arma::trace(estimate.psi.whiten(runtime, scatter.matrix));
  return scatter.loglik_offset + estimate.normal_log_density(distance);
}

}  // namespace matstein

#endif
