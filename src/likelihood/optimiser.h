// Maximises a likelihood within the bounds of its parameters, from one start or several.
#ifndef MATSTEIN_LIKELIHOOD_OPTIMISER_H
#define MATSTEIN_LIKELIHOOD_OPTIMISER_H

#include <functional>
#include <vector>

#include "likelihood/solver.h"

namespace matstein {

struct OptimiserOptions {
  double tol;     // on the root mean square of a step's relative change in the covariance
  int maxit;      // for each start
  bool is_rough;  // whether the log-likelihood to 4 decimals is enough, with no Hessian
  double nearby;  // the squared standard errors within which a maximum is taken to have no other
  std::function<void()> after_iteration;
};

enum class Ending {
  converged,
  rounding_floor,  // converged as far as rounding errors allow
  out_of_iterations,
  stalled,   // no step gains what it promises
  singular,  // the likelihood rises without bound as the covariance turns singular
};

struct Optimum {
  Ending ending = Ending::singular;
  arma::vec theta;
  double loglik = -arma::datum::inf;
  double condition = 1.0;
  std::vector<double> deltas;  // by iteration
  std::vector<double> logliks;

  // The rest is empty unless the search converged.
  arma::mat axes;        // a root of the covariance of theta
  arma::vec last_step;   // on to the boundary, where the maximum is there
  arma::vec ranks_lost;  // see Barrier

  // The greatest heights of the other starts that found another local maximum, or none at all.
  double next_maximum = -arma::datum::inf;
  double singular_height = -arma::datum::inf;
};

// `starts` has a column for each. Leaves the solver at the result, with all its derivatives if the
// search converged.
Optimum maximise(const Runtime& runtime, Solver& solver, const Parameters& parameters,
                 const arma::mat& starts, const OptimiserOptions& options);

}  // namespace matstein

#endif
