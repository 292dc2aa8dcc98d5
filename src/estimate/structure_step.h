// The half of the loop that knows the model. Implementations are in structures/.
#ifndef MATSTEIN_ESTIMATE_STRUCTURE_STEP_H
#define MATSTEIN_ESTIMATE_STRUCTURE_STEP_H

#include "linalg/factor.h"

namespace matstein {

class StructureStep {
 public:
  virtual ~StructureStep() = default;

  // Turns a scatter into a factor. The loop checks that it is positive definite.
  virtual arma::mat fit(arma::mat scatter, const Factor& current) const = 0;

  // True if fit() only improves on `current`, and leaves the rest to later iterations.
  virtual bool is_iterative() const { return false; }

  // The parameters of a fitted factor, where they are not simply its entries.
  virtual arma::vec parameters(const arma::mat& /*factor*/) const { return {}; }
};

}  // namespace matstein

#endif
