// The part of the loop that fits the mean.
#ifndef MATSTEIN_ESTIMATE_MEAN_MODEL_H
#define MATSTEIN_ESTIMATE_MEAN_MODEL_H

#include <utility>

#include "estimate/scatter_source.h"

namespace matstein {

// One mean for all observations: `known`, or else fitted by generalised least squares. Each of its
// columns is then a multiple of `down`, and each row of `across`, unless those are empty.
class MeanModel {
 public:
  MeanModel(const Runtime& runtime, arma::mat known, arma::mat down, arma::mat across)
      : runtime_(runtime),
        known_(std::move(known)),
        down_(std::move(down)),
        across_(std::move(across)) {}

  // Fits the mean at the current factors, and leaves in `scatter` the scatter about that mean.
  void update(Scatter& scatter, const Side side, const Contraction& contraction,
              Estimate& estimate) const {
    arma::mat& mean = estimate.mean;
    mean = known_.is_empty() ? scatter.origin : known_;
    if (known_.is_empty() && !scatter.drift.is_empty()) mean += scatter.drift;
    if (!across_.is_empty()) mean = project_rows(runtime_, mean, across_, estimate.sigma);
    if (!down_.is_empty()) mean = project_rows(runtime_, mean.t(), down_, estimate.psi).t();
    recentre(runtime_, scatter, mean, side, contraction);
  }

  bool depends_on_factors() const { return !down_.is_empty() || !across_.is_empty(); }

 private:
  static arma::mat project_rows(const Runtime& runtime, const arma::mat& matrix,
                                const arma::mat& direction, const Factor& factor) {
    const arma::mat whitened = times(runtime, factor.whitener(), direction).t();
    const arma::mat weights =
        times(runtime, whitened, factor.whitener()) / inner(whitened, whitened);
    return times_transposed(runtime, times_transposed(runtime, matrix, weights), direction);
  }

  const Runtime& runtime_;
  arma::mat known_;
  arma::mat down_;
  arma::mat across_;
};

}  // namespace matstein

#endif
