// Compound symmetry: one variance along the vector of ones, and another across it.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_COMPOUND_H
#define MATSTEIN_ESTIMATE_STRUCTURES_COMPOUND_H

#include <utility>

#include "estimate/structure_step.h"

namespace matstein {

// a I + b u u'. Without a direction u, it is a multiple of the identity.
class Compound final : public StructureStep {
 public:
  Compound(const Runtime& runtime, const arma::vec& direction)
      : outer_(direction.is_empty() ? arma::mat()
                                    : times_transposed(runtime, direction, direction)) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    const auto [a, b] = coefficients(scatter);
    scatter.zeros();
    if (!outer_.is_empty()) scatter = b * outer_;
    scatter.diag() += a;
    return scatter;
  }

  // The variance and the correlation.
  arma::vec parameters(const arma::mat& factor) const override {
    const auto [a, b] = coefficients(factor);
    return {a + b, b / (a + b)};
  }

 private:
  std::pair<double, double> coefficients(const arma::mat& scatter) const {
    const double order = scatter.n_rows;
    if (outer_.is_empty()) return {arma::trace(scatter) / order, 0.0};
    const double length_squared = arma::trace(outer_);
    const double along = inner(scatter, outer_) / length_squared;
    const double across = (arma::trace(scatter) - along) / (order - 1.0);
    return {across, (along - across) / length_squared};
  }

  arma::mat outer_;
};

}  // namespace matstein

#endif
