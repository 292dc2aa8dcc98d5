// The parameters of a matrix normal or matrix T law, as the loop passes them round.
#ifndef MATSTEIN_ESTIMATE_ESTIMATE_H
#define MATSTEIN_ESTIMATE_ESTIMATE_H

#include <exception>
#include <utility>

#include "laws/density.h"

namespace matstein {

struct Estimate {
  Factor psi;
  Factor sigma;
  arma::mat mean;
  double df = arma::datum::inf;  // infinite for the matrix normal

  const Factor& factor(const Side side) const { return side == Side::rows ? psi : sigma; }
  Factor& factor(const Side side) { return side == Side::rows ? psi : sigma; }

  double cells() const { return static_cast<double>(mean.n_elem); }

  double log_det() const { return joint_log_det(psi, sigma); }
  double normal_log_density(const double distance) const {
    return matstein::normal_log_density(psi, sigma, distance);
  }
};

// Thrown when a factor is no longer positive definite to working precision.
struct Breakdown : std::exception {
  Breakdown(const Side side, arma::mat factor) : side(side), factor(std::move(factor)) {}
  const char* what() const noexcept override { return "a factor is singular to working precision"; }

  Side side;
  arma::mat factor;
};

}  // namespace matstein

#endif
