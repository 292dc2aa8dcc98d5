// The covariance V of one block of records, and its derivatives.
#ifndef MATSTEIN_LIKELIHOOD_BLOCK_H
#define MATSTEIN_LIKELIHOOD_BLOCK_H

#include <optional>
#include <utility>
#include <vector>

#include "likelihood/derivatives.h"
#include "likelihood/terms.h"

namespace matstein {

// V as a Kronecker product of factorised modes, the first fastest. Most blocks have one mode.
// Vectors lie in the rows of a matrix.
class BlockFactor {
 public:
  explicit BlockFactor(std::vector<Factor> modes) : modes_(std::move(modes)) {}

  const std::vector<Factor>& modes() const { return modes_; }
  double log_det() const;
  double condition() const;

  void whiten(const Runtime& runtime, arma::mat& rows) const;  // L^-1 x, where V = L L'
  void colour(const Runtime& runtime, arma::mat& rows) const;  // L x

 private:
  std::vector<Factor> modes_;
};

// V^-1, in the same form.
class BlockInverse {
 public:
  BlockInverse(const Runtime& runtime, const BlockFactor& factor);

  const std::vector<arma::mat>& modes() const { return modes_; }
  arma::mat matrix() const;
  arma::mat times(const Runtime& runtime, arma::mat rows) const;

 private:
  std::vector<arma::mat> modes_;
};

class Block {
 public:
  Block(const Terms& terms, std::vector<Index> records);

  Index order() const { return static_cast<Index>(records_.size()); }
  // Whether the records fill a grid under one term, so that V is a Kronecker product.
  bool is_grid() const { return !grid_.empty(); }

  arma::mat covariance(const Point& point) const;
  std::optional<BlockFactor> factorize(const Runtime& runtime, const Point& point) const;
  Derivatives derivatives(const Point& point) const;

  // Each reads the lower triangle of G. The first adds tr(G V_a), and the second tr(G V_ab).
  void add_traces(const Point& point, const arma::mat& g, arma::vec& sums) const;
  void add_curvature(const Point& point, const arma::mat& g, Curvature& sums) const;

  // Adds tr(V_a V^-1 V_b B) to a matrix over all parameters.
  void add_pair_traces(const Runtime& runtime, const Point& point, const Derivatives& derivatives,
                       const BlockInverse& inverse, const arma::mat& b, arma::mat& sums) const;

 private:
  // A component of the grid's term, with one record for each of its rows.
  struct Mode {
    const Component* component;
    std::vector<Index> records;
  };

  template <typename Visit>
  void for_each_pair(const Point& point, const Visit& visit) const;
  void add_cross_traces(const Point& point, const arma::mat& b, arma::mat& sums) const;
  std::vector<Mode> find_grid() const;

  std::vector<const Term*> terms_;  // those that hold any of the records
  std::vector<Index> records_;
  std::vector<Mode> grid_;
};

}  // namespace matstein

#endif
