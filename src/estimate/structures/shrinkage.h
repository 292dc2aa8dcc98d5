// Shrinkage towards a multiple of the identity, and the ridge.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_SHRINKAGE_H
#define MATSTEIN_ESTIMATE_STRUCTURES_SHRINKAGE_H

#include <optional>

#include "estimate/structure_step.h"

namespace matstein {

// (1 - amount) S + (amount * tau + ridge) I. Without a tau, it is the mean diagonal of S.
class Shrinkage final : public StructureStep {
 public:
  Shrinkage(const double amount, const std::optional<double> tau, const double ridge)
      : amount_(amount), tau_(tau), ridge_(ridge) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    const double tau = tau_.value_or(arma::trace(scatter) / scatter.n_rows);
    scatter *= 1.0 - amount_;
    scatter.diag() += amount_ * tau + ridge_;
    return scatter;
  }

 private:
  double amount_;
  std::optional<double> tau_;
  double ridge_;
};

}  // namespace matstein

#endif
