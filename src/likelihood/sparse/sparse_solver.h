// The likelihood of y ~ N(X beta, V), where V links too many records to be formed.
//
// With W = V^-1, Phi = (X'WX)^-1 = R R', H = W X R, P = W - H H' and alpha = P y:
//   gradient              (alpha' V_a alpha - tr(W V_a) + tr(H' V_a H)) / 2, the last under REML
//   average information   (V_a alpha)' P (V_b alpha) / 2
// The observed information would need all of W, so it comes from differences of the gradient.
#ifndef MATSTEIN_LIKELIHOOD_SPARSE_SPARSE_SOLVER_H
#define MATSTEIN_LIKELIHOOD_SPARSE_SPARSE_SOLVER_H

#include <optional>
#include <vector>

#include "likelihood/batches.h"
#include "likelihood/sparse/equations.h"

namespace matstein {

// A field with a nugget has two sets of equations, with one or the other as the residual. Each
// loses its digits as that residual vanishes.
class SparseCovariance {
 public:
  explicit SparseCovariance(std::vector<Equations> choices) : choices_(std::move(choices)) {}

  // Takes the first equations that are accurate, or else the best.
  bool factorize(const Point& point);
  Equations& equations() { return choices_[chosen_]; }
  const Equations& equations() const { return choices_[chosen_]; }

 private:
  std::vector<Equations> choices_;
  std::size_t chosen_ = 0;
};

class SparseSolver final : public Solver {
 public:
  SparseSolver(const Runtime& runtime, const Parameters& parameters, SparseCovariance& covariance,
               const Design& design, bool is_restricted);

  Index records() const override { return data_.n_cols; }
  std::optional<Likelihood> move_to(Point point) override;
  Gradient gradient() override;
  arma::vec gradient_alone() override;
  arma::mat observed_information() override;

  // After move_to(), as for the block solver.
  const arma::vec& coefficients() const { return coefficients_; }
  const arma::mat& root() const { return root_; }

  // After gradient(). The expected information is only a mean over a few responses, which is
  // singular in the same directions.
  arma::mat expected_information() const;
  arma::mat jacobian() const;
  arma::mat kenward_roger_term(const arma::mat& axes) const;

 private:
  const Equations& equations() const { return covariance_.equations(); }
  arma::vec unit(const Index a) const { return unit_vector(parameters_.size(), a); }
  void differentiate();
  arma::mat project(const arma::mat& rows, bool is_restricted) const;
  arma::mat information_of(const arma::mat& alpha, bool is_restricted) const;
  std::optional<arma::mat> differences(const arma::vec& theta, const arma::vec& gradient_there);

  const Runtime& runtime_;
  const Parameters& parameters_;
  SparseCovariance& covariance_;
  bool is_restricted_;
  arma::mat data_;  // [X y]'

  Point point_;
  arma::vec coefficients_;
  arma::mat root_;
  arma::mat hat_;    // H'
  arma::mat alpha_;  // in one row
  Gradient gradient_;
  arma::vec differenced_at_;
  arma::mat correction_;  // the observed information there, less the average
};

}  // namespace matstein

#endif
