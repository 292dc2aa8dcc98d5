// The covariance V = Z G Z' of all records, through the mixed-model equations.
//
// The first effects are the residual's, with precision Q and one for each record. Those with no
// record are gaps, which join the other effects as unknowns with a flat prior. Those have the
// covariance Lambda D^-1 Lambda', and the design A among the residual's effects. Then
//   C = Lambda' A' Q A Lambda + D
//   V^-1 = Q - Q A Lambda C^-1 Lambda' A' Q, at the records
//   log det V = log det C - log det Q - log det D
// Vectors lie in the rows of a matrix.
#ifndef MATSTEIN_LIKELIHOOD_SPARSE_EQUATIONS_H
#define MATSTEIN_LIKELIHOOD_SPARSE_EQUATIONS_H

#include <functional>
#include <optional>
#include <vector>

#include "likelihood/solver.h"
#include "likelihood/sparse/effects.h"
#include "likelihood/sparse/supernodal.h"

namespace matstein {

using Analyser = std::function<Analysis(const SparseMatrix&)>;

class Equations {
 public:
  Equations(const Runtime& runtime, std::vector<Effects> residual, std::vector<Effects> random,
            SparseMatrix loadings, Analyser analyser);

  Index records() const { return loadings_.rows; }
  Index effects() const { return loadings_.cols(); }
  arma::mat to_effects(const arma::mat& rows) const { return times(rows, loadings_); }
  arma::mat to_records(const arma::mat& rows) const { return times_transposed(rows, loadings_); }

  void move_to(const Point& point);
  arma::mat times_covariance(const arma::mat& rows) const;
  arma::mat draw(const arma::mat& normals) const;  // from one for each effect

  // After move_to(). False if V is not positive definite.
  bool factorize();
  double log_det() const { return log_det_; }
  double condition() const { return condition_; }
  arma::mat solve(const arma::mat& rows) const;

  // After factorize(), at the same point with its jacobians.
  void differentiate(const Point& point);
  arma::vec traces(Index parameters) const;  // tr(V^-1 V_a)
  // The sum of direction_a G_a, times vectors over the effects.
  arma::mat times_derivative(const arma::mat& rows, const arma::vec& direction) const;

 private:
  void place_records();
  template <typename Map>
  arma::mat map_effects(const arma::mat& rows, const Map& map) const;

  const Runtime& runtime_;
  std::vector<Effects> terms_;  // the residual's first
  std::size_t residual_terms_;
  SparseMatrix loadings_;  // Z
  Analyser analyser_;

  SparseMatrix placing_;  // from the records to the residual's effects
  SparseMatrix design_;   // A
  SparseMatrix turned_;   // A'
  Index gaps_ = 0;
  double log_scales_ = 0.0;  // what the records' scales add to log det V

  SparseMatrix residual_;  // Q
  SparseMatrix weighted_;  // Q A
  SparseMatrix gram_;      // A' Q A
  SparseMatrix root_;      // Lambda
  SparseMatrix prior_;     // D
  SparseMatrix whole_;     // C
  std::optional<SupernodalFactor> factor_;
  double log_det_ = 0.0;
  double condition_ = 1.0;
};

}  // namespace matstein

#endif
