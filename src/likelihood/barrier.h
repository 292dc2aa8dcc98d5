// What the optimiser adds to the log-likelihood.
//
// The barrier keeps theta inside its bounds, and each factor F positive definite. It is the sum of
// log det F - tr(D^-1 F) over the factors, where D holds their typical variances, and likewise for
// each distance from a bound. Its weight is taken to nearly 0, so a maximum on the boundary is
// reached as any other is. The barrier's Hessian then holds fixed just what the boundary does.
//
// The factors of a product share one scale. A penalty holds tr(D^-1 F) at its typical value for all
// but one of them, at no cost in likelihood.
#ifndef MATSTEIN_LIKELIHOOD_BARRIER_H
#define MATSTEIN_LIKELIHOOD_BARRIER_H

#include <vector>

#include "likelihood/parameters.h"

namespace matstein {

class Barrier {
 public:
  // A function's gradient, and minus its Hessian.
  struct Quadratic {
    arma::vec gradient;
    arma::mat matrix;
  };

  struct Expansion {
    Quadratic barrier;  // without the structures' second derivatives, so that it is definite
    Quadratic penalty;
    arma::mat curvature;  // what those add to the barrier's matrix
  };

  Barrier(const Runtime& runtime, const Parameters& parameters, double penalty_weight);

  // Whether `to` is over `share` times as far from the boundary as `from` is, in every direction.
  bool keeps(const Point& from, const Point& to, double share) const;

  // `weight` times the barrier, plus the penalty. -Inf outside.
  double value(const Point& point, double weight) const;
  Expansion expand(const Point& point) const;

  // The least distance from the boundary, over the typical one.
  double least_distance(const Point& point) const;

  // For each factor, how many of its dimensions a step takes to 0.
  arma::vec ranks_lost(const Point& point, const arma::vec& step) const;

 private:
  // The distance is sign * (theta[parameter] - limit).
  struct Bound {
    arma::uword parameter;
    double sign;
    double limit;
    double pull;  // the reciprocal of the typical distance; 0 between two bounds

    double distance(const arma::vec& theta) const { return sign * (theta[parameter] - limit); }
  };

  double relative_trace(const Point& point, std::size_t factor) const;

  const Runtime& runtime_;
  const Parameters& parameters_;
  double penalty_weight_;
  std::vector<Bound> bounds_;
  std::vector<arma::vec> precisions_;  // the diagonal of each D^-1
};

}  // namespace matstein

#endif
