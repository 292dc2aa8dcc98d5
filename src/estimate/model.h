// What is fitted, and the half step that both sides of the flip-flop share.
#ifndef MATSTEIN_ESTIMATE_MODEL_H
#define MATSTEIN_ESTIMATE_MODEL_H

#include <memory>
#include <vector>

#include "estimate/mean_model.h"
#include "estimate/scatter_source.h"
#include "estimate/structure_step.h"

namespace matstein {

// W = root' J root as in Contraction, scaled to the trace of the identity. Empty for W = I.
struct Weights {
  arma::mat root;
  Index negatives = 0;

  bool is_identity() const { return root.is_empty(); }
};

// K = S^(-1/2) W S^(-1/2). The contraction is a view, so `storage` must outlive it.
inline Contraction contraction_by(const Runtime& runtime, const Factor& factor,
                                  const Weights& weights, arma::mat& storage) {
  if (weights.is_identity()) return {Map::lower(factor.whitener())};
  storage = times(runtime, weights.root, factor.symmetric_whitener(runtime));
  return {Map::dense(storage), weights.negatives};
}

struct SideModel {
  Weights weights;  // of this side's whitened lines, as they enter the other side's scatter
  std::vector<std::unique_ptr<const StructureStep>> steps;  // applied in turn
};

struct Model {
  SideModel rows;
  SideModel cols;
  MeanModel mean;

  const SideModel& side(const Side side) const { return side == Side::rows ? rows : cols; }
  bool is_weighted() const { return !rows.weights.is_identity() || !cols.weights.is_identity(); }
};

// Moves a scatter from its origin to `mean`.
inline void recentre(const Runtime& runtime, Scatter& scatter, const arma::mat& mean,
                     const Side side, const Contraction& contraction) {
  const auto scatter_of = [&](const arma::mat& one) {
    return mean_scatter(runtime, {one.memptr(), one.n_rows, one.n_cols, 1}, {}, side, contraction);
  };
  arma::mat offset = scatter.origin - mean;
  if (!scatter.can_recentre || offset.is_zero()) return;
  if (!scatter.drift.is_empty()) {
    scatter.matrix -= scatter_of(scatter.drift);
    offset += scatter.drift;
  }
  scatter.matrix += scatter_of(offset);
}

// The paper's update of one factor, with the other factor and the mean held where they are.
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
