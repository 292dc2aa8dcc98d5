// The Cholesky factor L of a sparse matrix C, refactorised many times on one pattern. CHOLMOD finds
// the order and the supernodes. The arithmetic is done here, in the layout that the inverse needs,
// since CHOLMOD's is only as fast as R's BLAS and cannot be interrupted.
#ifndef MATSTEIN_LIKELIHOOD_SPARSE_SUPERNODAL_H
#define MATSTEIN_LIKELIHOOD_SPARSE_SUPERNODAL_H

#include <vector>

#include "likelihood/sparse/sparse_matrix.h"
#include "linalg/factor.h"

namespace matstein {

// Supernode k has the columns from firsts[k], and the `rows` from starts[k]. All count from 0.
struct Analysis {
  std::vector<int> order;
  std::vector<int> firsts;
  std::vector<int> starts;
  std::vector<int> rows;
};

class SupernodalFactor {
 public:
  SupernodalFactor(const Runtime& runtime, const SparseMatrix& pattern, const Analysis& analysis);

  // False if the matrix, which has that pattern, is not positive definite.
  bool factorize(const SparseMatrix& matrix);

  double log_det() const { return log_det_; }
  double condition() const { return condition_; }  // max C_ii / L_ii^2

  arma::mat solve(const arma::mat& rows) const;

  // C^-1 on the pattern, by Takahashi's recursion.
  SparseMatrix selected_inverse(SparseMatrix pattern) const;

 private:
  // A run of one panel's rows that are columns of the `target`, and where the rows from the run on
  // lie in the target.
  struct Link {
    Index target;
    Range run;
    std::vector<int> places;
  };

  // Some columns of a supernode, as a dense block. Its top holds the inverse of L's.
  struct Panel {
    Index width;
    arma::uvec rows;  // as the matrix numbers them, with the panel's own columns first
    Index offset;
    std::vector<Link> links;

    Index height() const { return rows.n_elem; }
    arma::mat in(const arma::vec& values) const {
      return {const_cast<double*>(values.memptr()) + offset, rows.n_elem,
              static_cast<arma::uword>(width), false, true};
    }
  };

  template <typename Visit>
  void for_each_entry(const Link& link, const Visit& visit) const;

  const Runtime& runtime_;
  std::vector<Panel> panels_;
  std::vector<Index> locations_;  // of the pattern's entries among the values
  arma::vec values_;
  double log_det_ = 0.0;
  double condition_ = 1.0;
};

}  // namespace matstein

#endif
