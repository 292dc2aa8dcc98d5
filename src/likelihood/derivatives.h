// The derivatives V_a of a symmetric matrix in some parameters, as one list of nonzero entries.
// Each is held as a half, V_a = U_a + U_a', whose entries lie in few rows where V_a is sparse.
#ifndef MATSTEIN_LIKELIHOOD_DERIVATIVES_H
#define MATSTEIN_LIKELIHOOD_DERIVATIVES_H

#include <cstdint>
#include <vector>

#include "likelihood/parameters.h"

namespace matstein {

class Derivatives {
 public:
  Derivatives(const Index order, const Index all_parameters)
      : order_(order), numbers_(all_parameters, -1) {}

  Index order() const { return order_; }

  // Adds `value` to the entry of V_a, and to its mirror image.
  void add(const Index parameter, const Index row, const Index col, const double value) {
    int& number = numbers_[parameter];
    if (number < 0) {
      number = static_cast<int>(parameters_.size());
      parameters_.push_back(parameter);
    }
    entries_.push_back({number, static_cast<std::uint16_t>(row), static_cast<std::uint16_t>(col),
                        row == col ? 0.5 * value : value});
  }

  // The parameters that move the matrix. Results are in their order, and scatter() adds such a
  // result to one over all parameters.
  const std::vector<arma::uword>& parameters() const { return parameters_; }
  Index size() const { return static_cast<Index>(parameters_.size()); }
  void scatter(const arma::mat& own, arma::mat& all) const;

  // Adds tr(V_a G) to the entry of `all` for each parameter.
  void add_traces(const arma::mat& g, arma::vec& all) const;

  // tr(V_a A V_b B), for symmetric A and B.
  arma::mat pair_traces(const Runtime& runtime, const arma::mat& a, const arma::mat& b) const;

  // V_a x for each column x of `vectors`, in the rows of the result, with a changing fastest.
  arma::mat times(const arma::mat& vectors) const;

  // The sum of weights[a] V_a, with a weight for every parameter of the model.
  arma::mat combine(const double* weights) const;

  // One U_a: its nonzero `rows`, and its entries with `row` counted among those.
  struct Entry {
    int number;
    std::uint16_t row;
    std::uint16_t col;
    double value;
  };
  struct Half {
    std::vector<arma::uword> rows;
    std::vector<Entry> entries;
  };
  std::vector<Half> halves() const;

 private:
  arma::mat pair_traces_by_entries(const arma::mat& a, const arma::mat& b) const;

  Index order_;
  std::vector<int> numbers_;  // of each parameter among parameters_, or -1
  std::vector<arma::uword> parameters_;
  std::vector<Entry> entries_;
};

// Those of one factor, at a point that has its jacobians.
Derivatives derivatives_of(const Point& point, std::size_t factor);

}  // namespace matstein

#endif
