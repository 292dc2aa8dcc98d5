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

using Analyser = std::function<Analysis(const arma::sp_mat&)>;

class Equations {
 public:
  Equations(const Runtime& runtime, std::vector<Effects> residual, std::vector<Effects> random,
            arma::sp_mat loadings, Analyser analyser);

  Index records() const { return loadings_.n_rows; }
  Index effects() const { return loadings_.n_cols; }
  arma::mat to_effects(const arma::mat& rows) const;  // Z'x
  arma::mat to_records(const arma::mat& rows) const;  // Z u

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
  struct Matrices {
    arma::sp_mat residual;  // Q
    arma::sp_mat root;      // Lambda
    arma::sp_mat gram;      // A' Q A
    arma::sp_mat whole;     // C
  };

  void analyse();
  template <typename MatrixOf>
  Matrices assemble(const MatrixOf& matrix_of) const;
  template <typename Map>
  arma::mat map_effects(const arma::mat& rows, const Map& map) const;

  const Runtime& runtime_;
  std::vector<Effects> terms_;  // the residual's first
  std::size_t residual_terms_;
  arma::sp_mat loadings_;  // Z
  Analyser analyser_;

  arma::sp_mat placing_;  // from the records to the residual's effects
  arma::sp_mat design_;   // A
  arma::sp_mat turned_;   // A'
  Index gaps_ = 0;
  std::optional<SupernodalFactor> factor_;

  Matrices matrices_;
  double log_det_ = 0.0;
  double condition_ = 1.0;
};

}  // namespace matstein

#endif
