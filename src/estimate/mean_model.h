// The mean: known, free, or constant along one side or both.
#ifndef MATSTEIN_ESTIMATE_MEAN_MODEL_H
#define MATSTEIN_ESTIMATE_MEAN_MODEL_H

#include "estimate/estimate.h"

namespace matstein {

struct MeanModel {
  arma::mat known;  // empty if the mean is estimated

  // Each column of the mean is a multiple of `down`, and each row of `across`, unless
  // they are empty. They are vectors of ones, in the basis that a mask has chosen.
  arma::vec down;
  arma::vec across;

  bool is_free() const { return known.is_empty() && !depends_on_factors(); }
  bool depends_on_factors() const { return !down.is_empty() || !across.is_empty(); }

  // The generalised least squares fit to the sample mean.
  arma::mat fit(const Runtime& runtime, arma::mat centre, const Estimate& current) const {
    if (!known.is_empty()) return known;
    if (!across.is_empty()) centre = project_rows(runtime, centre, across, current.sigma);
    if (!down.is_empty()) centre = project_rows(runtime, centre.t(), down, current.psi).t();
    return centre;
  }

 private:
  static arma::mat project_rows(const Runtime& runtime, const arma::mat& matrix,
                                const arma::vec& direction, const Factor& factor) {
    const arma::mat whitened = times(runtime, factor.whitener(), direction).t();
    const arma::mat weights =
        times(runtime, whitened, factor.whitener()) / inner(whitened, whitened);
    return times_transposed(runtime, times_transposed(runtime, matrix, weights), direction);
  }
};

}  // namespace matstein

#endif
