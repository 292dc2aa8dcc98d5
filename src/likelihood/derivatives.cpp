#include "likelihood/derivatives.h"

namespace matstein {

void Derivatives::scatter(const arma::mat& own, arma::mat& all) const {
  for (Index b = 0; b < size(); ++b) {
    for (Index a = 0; a < size(); ++a) all.at(parameters_[a], parameters_[b]) += own.at(a, b);
  }
}

void Derivatives::add_traces(const arma::mat& g, arma::vec& all) const {
  for (const Entry& entry : entries_) {
    all[parameters_[entry.number]] += 2.0 * entry.value * g.at(entry.row, entry.col);
  }
}

arma::mat Derivatives::times(const arma::mat& vectors) const {
  arma::mat products(size() * vectors.n_cols, order_, arma::fill::zeros);
  for (arma::uword k = 0; k < vectors.n_cols; ++k) {
    const double* const x = vectors.colptr(k);
    for (const Entry& entry : entries_) {
      products.at(entry.number + k * size(), entry.row) += entry.value * x[entry.col];
      products.at(entry.number + k * size(), entry.col) += entry.value * x[entry.row];
    }
  }
  return products;
}

arma::mat Derivatives::combine(const double* const weights) const {
  arma::mat half(order_, order_, arma::fill::zeros);
  for (const Entry& entry : entries_) {
    half.at(entry.row, entry.col) += weights[parameters_[entry.number]] * entry.value;
  }
  return half + half.t();
}

std::vector<Derivatives::Half> Derivatives::halves() const {
  std::vector<Half> halves(size());
  std::vector<std::size_t> counts(size());
  for (const Entry& entry : entries_) ++counts[entry.number];
  for (Index a = 0; a < size(); ++a) halves[a].entries.reserve(counts[a]);
  for (const Entry& entry : entries_) halves[entry.number].entries.push_back(entry);
  std::vector<int> places(order_, -1);
  for (Half& half : halves) {
    for (Entry& entry : half.entries) {
      if (places[entry.row] < 0) {
        places[entry.row] = static_cast<int>(half.rows.size());
        half.rows.push_back(entry.row);
      }
      entry.row = static_cast<std::uint16_t>(places[entry.row]);
    }
    for (const arma::uword row : half.rows) places[row] = -1;
  }
  return halves;
}

// With U_a = E U for the columns E of the identity, B V_a A = [B E, B U'] [A U', A E]'.
arma::mat Derivatives::pair_traces(const Runtime& runtime, const arma::mat& a,
                                   const arma::mat& b) const {
  constexpr std::size_t kFewEntries = 4;
  if (entries_.size() <= kFewEntries * parameters_.size()) return pair_traces_by_entries(a, b);
  const std::vector<Half> all = halves();
  arma::mat traces(size(), size(), arma::fill::none);
  for (Index first = 0; first < size(); ++first) {
    runtime.checkpoint();
    const arma::uvec rows(all[first].rows);
    arma::mat half(rows.n_elem, order_, arma::fill::zeros);
    for (const Entry& entry : all[first].entries) half.at(entry.row, entry.col) += entry.value;
    arma::mat product =
        times_transposed(runtime, arma::join_rows(b.cols(rows), times_transposed(runtime, b, half)),
                         arma::join_rows(times_transposed(runtime, a, half), a.cols(rows)));
    product += product.t();
    for (Index second = first; second < size(); ++second) {
      const Half& other = all[second];
      traces.at(second, first) = sum_of(other.entries.size(), [&](const Index k) {
        const Entry& entry = other.entries[k];
        return entry.value * product.at(entry.col, other.rows[entry.row]);
      });
    }
  }
  mirror_lower(traces);
  return traces;
}

arma::mat Derivatives::pair_traces_by_entries(const arma::mat& a, const arma::mat& b) const {
  arma::mat half(size(), size(), arma::fill::zeros);
  for (std::size_t k = 0; k < entries_.size(); ++k) {
    const Entry& x = entries_[k];
    const double* const a_row = a.colptr(x.row);
    const double* const a_col = a.colptr(x.col);
    const double* const b_row = b.colptr(x.row);
    const double* const b_col = b.colptr(x.col);
    for (std::size_t l = 0; l <= k; ++l) {
      const Entry& y = entries_[l];
      half.at(y.number, x.number) += (l == k ? 0.5 : 1.0) * x.value * y.value *
                                     (a_row[y.row] * b_col[y.col] + a_row[y.col] * b_col[y.row] +
                                      a_col[y.row] * b_row[y.col] + a_col[y.col] * b_row[y.row]);
    }
  }
  return half + half.t();
}

Derivatives derivatives_of(const Point& point, const std::size_t factor) {
  const Index order = point.factors[factor].n_rows;
  Derivatives derivatives(order, point.theta.n_elem);
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) {
      point.jacobians[factor].for_each(i, j, [&](const Partial& partial) {
        derivatives.add(partial.parameter, i, j, partial.value);
      });
    }
  }
  return derivatives;
}

}  // namespace matstein
