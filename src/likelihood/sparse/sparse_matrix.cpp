#include "likelihood/sparse/sparse_matrix.h"

#include <numeric>

namespace matstein {

SparseMatrix SparseMatrix::diagonal(const Index order, const double value) {
  SparseMatrix matrix(order);
  for (Index j = 0; j < order; ++j) {
    matrix.add(j, value);
    matrix.end_column();
  }
  return matrix;
}

void SparseMatrix::add_columns(const SparseMatrix& other, const Index first_row) {
  for (Index j = 0; j < other.cols(); ++j) {
    other.for_each(j, [&](const int i, const double value) { add(first_row + i, value); });
    end_column();
  }
}

void SparseMatrix::add_diagonal_block(const SparseMatrix& other) {
  add_columns(other, rows);
  rows += other.rows;
}

// A counting sort. Filling moves each start up to its place.
SparseMatrix SparseMatrix::transposed() const {
  SparseMatrix turned = *this;
  turned.rows = cols();
  turned.starts.assign(rows + 2, 0);
  for (const int i : indices) ++turned.starts[i + 2];
  std::partial_sum(turned.starts.begin(), turned.starts.end(), turned.starts.begin());
  for (Index j = 0; j < cols(); ++j) {
    for_each(j, [&](const int i, const double value) {
      const Index at = turned.starts[i + 1]++;
      turned.indices[at] = static_cast<int>(j);
      turned.values[at] = value;
    });
  }
  turned.starts.pop_back();
  return turned;
}

SparseMatrix product(const SparseMatrix& a, const SparseMatrix& b,
                     const SparseMatrix* const addend) {
  SparseMatrix result(a.rows);
  std::vector<Index> places(a.rows, -1);  // of each row's latest entry
  for (Index j = 0; j < b.cols(); ++j) {
    const Index first = result.starts.back();
    const auto add = [&](const int i, const double value) {
      if (places[i] >= first) {
        result.values[places[i]] += value;
      } else {
        places[i] = static_cast<Index>(result.values.size());
        result.add(i, value);
      }
    };
    b.for_each(j, [&](const int k, const double right) {
      a.for_each(k, [&](const int i, const double left) { add(i, left * right); });
    });
    if (addend != nullptr) addend->for_each(j, add);
    result.end_column();
  }
  return result;
}

SparseMatrix inner_products(const SparseMatrix& a, const SparseMatrix& b, SparseMatrix pattern) {
  std::vector<double> column(b.rows);
  for (Index j = 0; j < b.cols(); ++j) {
    b.for_each(j, [&](const int k, const double value) { column[k] = value; });
    for (Index at = pattern.starts[j]; at < pattern.starts[j + 1]; ++at) {
      double sum = 0.0;
      a.for_each(pattern.indices[at],
                 [&](const int k, const double value) { sum += value * column[k]; });
      pattern.values[at] = sum;
    }
    b.for_each(j, [&](const int k, double /*value*/) { column[k] = 0.0; });
  }
  return pattern;
}

arma::mat times(const arma::mat& rows, const SparseMatrix& matrix) {
  arma::mat result(rows.n_rows, matrix.cols(), arma::fill::zeros);
  for (Index j = 0; j < matrix.cols(); ++j) {
    matrix.for_each(j, [&](const int i, const double value) {
      for (arma::uword k = 0; k < rows.n_rows; ++k) result.at(k, j) += value * rows.at(k, i);
    });
  }
  return result;
}

arma::mat times_transposed(const arma::mat& rows, const SparseMatrix& matrix) {
  arma::mat result(rows.n_rows, matrix.rows, arma::fill::zeros);
  for (Index j = 0; j < matrix.cols(); ++j) {
    matrix.for_each(j, [&](const int i, const double value) {
      for (arma::uword k = 0; k < rows.n_rows; ++k) result.at(k, i) += value * rows.at(k, j);
    });
  }
  return result;
}

}  // namespace matstein
