// The effects of one term, whose covariance G is the Kronecker product of some modes for each of
// many independent levels. The level changes fastest. Vectors lie in the rows of a matrix.
//
// The equations take G as Lambda Q^-1 Lambda', with both sparse. A mode enters Lambda by its root,
// which stays accurate as the mode turns singular, or else Q by its inverse.
#ifndef MATSTEIN_LIKELIHOOD_SPARSE_EFFECTS_H
#define MATSTEIN_LIKELIHOOD_SPARSE_EFFECTS_H

#include <functional>
#include <optional>
#include <vector>

#include "likelihood/derivatives.h"
#include "likelihood/sparse/sparse_matrix.h"

namespace matstein {

enum class Form { root, precision };

struct Mode {
  std::function<arma::mat(const Point&)> value;
  std::function<Derivatives(const Point&)> derivatives;  // null for a known matrix
  Form form;
  SparseMatrix pattern;  // where that form may be nonzero
};

class Effects {
 public:
  Effects(const Runtime& runtime, Index levels, std::vector<Mode> modes);

  Index size() const { return size_; }

  void move_to(const Point& point);
  arma::mat times_covariance(arma::mat rows) const;
  arma::mat colour(arma::mat rows) const;  // times a root of G

  // After move_to(). False if a mode is not positive definite.
  bool factorize();
  double log_det() const;  // of Q^-1
  double condition() const;
  void add_block(Form form, SparseMatrix& whole) const;  // of Lambda or Q, to a block diagonal

  // After factorize(), at the same point with its jacobians.
  void differentiate(const Point& point);
  // Adds the derivatives of log det C + log det Q^-1 through the modes of one form. `adjoint` has
  // those of log det C in the block's entries, halved for Lambda, and is moved past them.
  void add_traces(Form form, const double*& adjoint, arma::vec& traces) const;
  // Times the sum of direction_a G_a. Empty if that is 0.
  arma::mat times_derivative(const arma::mat& rows, const arma::vec& direction) const;

 private:
  struct State {
    Mode mode;
    Index stride;
    arma::mat covariance;
    std::optional<Factor> factor;
    arma::mat matrix;  // in the mode's form
    double log_det;
    std::optional<Derivatives> derivatives;
    std::vector<int> places;  // in the matrix, of each entry of its form's block

    Index order() const { return mode.pattern.rows; }
  };

  const SparseMatrix& pattern(const Form form) const {
    return form == Form::root ? root_pattern_ : precision_pattern_;
  }
  SparseMatrix find_pattern(Form form, Index levels);
  double product_without(Form form, Index entry, const State* left_out) const;
  arma::mat apply(const State& state, const arma::mat& matrix, const arma::mat& rows) const;

  const Runtime& runtime_;
  Index size_;
  std::vector<State> states_;
  SparseMatrix root_pattern_;
  SparseMatrix precision_pattern_;
};

}  // namespace matstein

#endif
