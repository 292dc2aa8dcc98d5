// Sparse matrices by columns, whose patterns do not depend on their values: zeros are kept, and
// rows stay in the order in which they arose. Armadillo's are limited to 2^32 cells.
#ifndef MATSTEIN_LIKELIHOOD_SPARSE_SPARSE_MATRIX_H
#define MATSTEIN_LIKELIHOOD_SPARSE_SPARSE_MATRIX_H

#include <vector>

#include "linalg/dense.h"

namespace matstein {

struct SparseMatrix {
  explicit SparseMatrix(const Index height = 0) : rows(height) {}
  static SparseMatrix diagonal(Index order, double value);

  Index cols() const { return static_cast<Index>(starts.size()) - 1; }

  // visit(row, value) for the entries of one column.
  template <typename Visit>
  void for_each(const Index col, const Visit& visit) const {
    for (Index k = starts[col]; k < starts[col + 1]; ++k) visit(indices[k], values[k]);
  }

  // A matrix is built column by column.
  void add(const Index row, const double value) {
    indices.push_back(static_cast<int>(row));
    values.push_back(value);
  }
  void end_column() { starts.push_back(static_cast<Index>(indices.size())); }
  void add_columns(const SparseMatrix& other, Index first_row = 0);
  void add_diagonal_block(const SparseMatrix& other);

  SparseMatrix transposed() const;

  Index rows;
  std::vector<Index> starts{0};
  std::vector<int> indices;
  std::vector<double> values;
};

// a b, plus any `addend`.
SparseMatrix product(const SparseMatrix& a, const SparseMatrix& b,
                     const SparseMatrix* addend = nullptr);

// a' b, only at the entries of `pattern`. It is quick if the columns of `a` are short.
SparseMatrix inner_products(const SparseMatrix& a, const SparseMatrix& b, SparseMatrix pattern);

arma::mat times(const arma::mat& rows, const SparseMatrix& matrix);
arma::mat times_transposed(const arma::mat& rows, const SparseMatrix& matrix);

}  // namespace matstein

#endif
