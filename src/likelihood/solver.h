// What the optimiser asks of a model: its log-likelihood at theta, and the derivatives there.
#ifndef MATSTEIN_LIKELIHOOD_SOLVER_H
#define MATSTEIN_LIKELIHOOD_SOLVER_H

#include <optional>

#include "likelihood/parameters.h"

namespace matstein {

struct Likelihood {
  double loglik;     // with the coefficients at their best
  double condition;  // the largest variance inflation factor of the records
};

struct Gradient {
  arma::vec gradient;
  arma::mat average_information;
};

class Solver {
 public:
  virtual ~Solver() = default;

  virtual Index records() const = 0;

  // Empty where the covariance is not positive definite.
  virtual std::optional<Likelihood> move_to(Point point) = 0;

  // These are at the last point, and the observed information comes after gradient().
  virtual Gradient gradient() = 0;
  virtual arma::vec gradient_alone() { return gradient().gradient; }
  virtual arma::mat observed_information() = 0;
};

}  // namespace matstein

#endif
