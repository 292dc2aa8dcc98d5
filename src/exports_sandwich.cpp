// The total variance of a bias-reduced sandwich, for its degrees of freedom.
//
// Subject i has the rows F_i of the whitened design, and a_i of the weighted contrasts. With
// B_i = F_i' a_i, the scores of two subjects have the covariance -B_i' B_j. The total variance adds
// up the *spread* tr(G^2) + tr(G)^2 of each such covariance G, and of each subject's own.
#include "bridge/convert.h"

using namespace matstein;
using namespace matstein::bridge;

namespace {

// Rows lie in the columns of a matrix. Those of subject i run from starts[i] up to starts[i + 1].
using Starts = std::vector<Index>;

Index count_of(const Starts& starts) { return static_cast<Index>(starts.size()) - 1; }

arma::mat rows_of(const arma::mat& x, const Starts& starts, const Range subjects) {
  return x.cols(starts[subjects.first], starts[subjects.last] - 1);
}

double spread(const arma::mat& g) { return arma::accu(g % g.t()) + std::pow(arma::trace(g), 2); }

// vec(B_i), in a column for each of the subjects.
arma::mat taken_parts(const Runtime& runtime, const arma::mat& design, const arma::mat& contrasts,
                      const Starts& starts, const Range subjects) {
  const Index size = design.n_rows;
  const Index width = contrasts.n_rows;
  arma::mat parts(size * width, subjects.size(), arma::fill::none);
  for (Index i = subjects.first; i < subjects.last; ++i) {
    runtime.multiply({size,
                      width,
                      starts[i + 1] - starts[i],
                      {design.colptr(starts[i]), size},
                      {contrasts.colptr(starts[i]), width},
                      {parts.colptr(i - subjects.first), size}});
  }
  return parts;
}

// Linear in the subjects. With S the Gram matrix of vec(B_i), and S_st its block for two contrasts,
// the spreads of all B_i' B_j add up to the sum of tr(S_st S_st') + tr(S_st S_st).
double spread_by_gram(const Runtime& runtime, const arma::mat& design, const arma::mat& contrasts,
                      const Starts& starts) {
  constexpr Index kBatch = 256;
  const Index size = design.n_rows;
  const Index order = size * contrasts.n_rows;
  arma::mat gram(order, order, arma::fill::zeros);
  double total = 0.0;
  for (Index first = 0; first < count_of(starts); first += kBatch) {
    const Range batch{first, std::min(first + kBatch, count_of(starts))};
    const arma::mat parts = taken_parts(runtime, design, contrasts, starts, batch);
    runtime.multiply_on_threads({order, order, batch.size(), view(parts), view(parts), target(gram),
                                 Shape::lower_result, Update::add});
    for (Index i = 0; i < batch.size(); ++i) {
      const arma::mat turned = arma::reshape(parts.col(i), size, contrasts.n_rows).t();
      total -= turned.n_rows == 1 ? 2 * std::pow(inner(turned, turned), 2)
                                  : spread(serial_product(runtime, turned, turned));
    }
  }
  mirror_lower(gram);
  for (Index s = 0; s < order; s += size) {
    for (Index t = 0; t < order; t += size) {
      const arma::mat block = gram.submat(s, t, arma::size(size, size));
      total += arma::accu(block % (block + block.t()));
    }
  }
  return total;
}

// With H = F_i F_j' and C = a_i a_j', B_i' B_j has the spread of H C', which is small.
double spread_by_pairs(const Runtime& runtime, const arma::mat& design, const arma::mat& contrasts,
                       const Starts& starts) {
  constexpr Index kTileRows = 160;
  struct Tile {
    Range subjects;
    arma::mat design;
    arma::mat contrasts;
  };
  std::vector<Tile> tiles;
  for (Index first = 0, last = 1; last <= count_of(starts); ++last) {
    if (last < count_of(starts) && starts[last + 1] - starts[first] <= kTileRows) continue;
    const Range own{std::exchange(first, last), last};
    tiles.push_back({own, rows_of(design, starts, own).t(), rows_of(contrasts, starts, own).t()});
  }
  const auto between = [&](const Tile& one, const Tile& other) {
    const arma::mat h = serial_product(runtime, one.design, other.design);
    const arma::mat c = serial_product(runtime, one.contrasts, other.contrasts);
    double total = 0.0;
    for (Index i = one.subjects.first; i < one.subjects.last; ++i) {
      const Index order = starts[i + 1] - starts[i];
      const Index row = starts[i] - starts[one.subjects.first];
      arma::mat g(order, order, arma::fill::none);
      for (Index j = other.subjects.first; j < std::min(i, other.subjects.last); ++j) {
        const Index col = starts[j] - starts[other.subjects.first];
        runtime.kernels().multiply({order,
                                    order,
                                    starts[j + 1] - starts[j],
                                    {&h.at(row, col), h.n_rows},
                                    {&c.at(row, col), c.n_rows},
                                    target(g)});
        total += spread(g);
      }
    }
    return total;
  };
  arma::vec totals(tiles.size(), arma::fill::zeros);
  const double flops = 1.0 * kTileRows * design.n_cols * (design.n_rows + contrasts.n_rows);
  runtime.for_each(Chunks(static_cast<Index>(tiles.size()), flops), [&](const Range range) {
    for (Index k = range.first; k < range.last; ++k) {
      for (Index other = 0; other <= k; ++other) totals[k] += between(tiles[k], tiles[other]);
    }
  });
  return 2 * arma::accu(totals);
}

}  // namespace

// The spread of the covariances between subjects, by the cheapest route.
// [[Rcpp::export(rng = false)]]
double cpp_spread_between(const arma::mat& design, const arma::mat& contrasts,
                          const arma::vec& first_rows, const Rcpp::List& engine) {
  constexpr double kLargestGram = 5000;
  const Runtime runtime = as_runtime(engine);
  Starts starts = arma::conv_to<Starts>::from(first_rows);
  const Index count = count_of(starts);
  const Index width = contrasts.n_rows;
  const double order = 1.0 * design.n_rows * width;
  const double rows = std::min<double>(design.n_cols, 1.0 * count * width);
  if (order <= kLargestGram && count * order * order < rows * rows * (design.n_rows + width)) {
    return spread_by_gram(runtime, design, contrasts, starts);
  }
  if (rows == design.n_cols) return spread_by_pairs(runtime, design, contrasts, starts);
  // Subjects have more rows than there are contrasts, so B_i' and I stand in for F_i and a_i.
  arma::mat parts = taken_parts(runtime, design, contrasts, starts, {0, count});
  parts.reshape(design.n_rows, width * count);
  for (Index i = 0; i <= count; ++i) starts[i] = i * width;
  return spread_by_pairs(runtime, parts, arma::repmat(arma::eye(width, width), 1, count), starts);
}

// The spread of each subject's own covariance, which is the cross product of its `rows`.
// [[Rcpp::export(rng = false)]]
double cpp_spread_within(const arma::mat& rows, const arma::vec& first_rows,
                         const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Starts starts = arma::conv_to<Starts>::from(first_rows);
  double total = 0.0;
  for (Index i = 0; i < count_of(starts); ++i) {
    arma::mat own = rows_of(rows, starts, {i, i + 1});
    if (own.n_rows > own.n_cols) arma::inplace_trans(own);
    total += spread(serial_product(runtime, own, own));
  }
  return total;
}
