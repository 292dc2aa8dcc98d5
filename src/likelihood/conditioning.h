// What the methods of a fit need of the covariance V of independent blocks. Vectors over the
// records lie in the columns of a matrix.
#ifndef MATSTEIN_LIKELIHOOD_CONDITIONING_H
#define MATSTEIN_LIKELIHOOD_CONDITIONING_H

#include <stdexcept>
#include <vector>

#include "likelihood/block_solver.h"

namespace matstein {

// Those `places` of a block's vectors, in rows.
inline arma::mat gather(const arma::mat& vectors, const int* const records,
                        const arma::uvec& places) {
  arma::mat rows(vectors.n_cols, places.n_elem, arma::fill::none);
  for (arma::uword i = 0; i < places.n_elem; ++i) rows.col(i) = vectors.row(records[places[i]]).t();
  return rows;
}

inline void put_back(const arma::mat& rows, const int* const records, const arma::uvec& places,
                     arma::mat& vectors) {
  for (arma::uword i = 0; i < places.n_elem; ++i) vectors.row(records[places[i]]) = rows.col(i).t();
}

template <typename Factorised>
const Factorised& definite(const std::optional<Factorised>& factor) {
  if (!factor) throw std::domain_error("the covariance is singular to working precision");
  return *factor;
}

enum class Operation { whiten, colour, solve };  // L^-1 x, L x and V^-1 x, where V = L L'

inline void transform(const Runtime& runtime, const BlockModel& model, const Point& point,
                      const Operation operation, arma::mat& vectors) {
  for (const std::vector<Index>& pattern : find_patterns(model.terms, model.partition)) {
    runtime.checkpoint();
    const Block block = model.partition.block(model.terms, pattern[0]);
    const BlockFactor factor = definite(block.factorize(runtime, point));
    const arma::uvec all = arma::regspace<arma::uvec>(0, block.order() - 1);
    arma::mat rows(vectors.n_cols * pattern.size(), block.order(), arma::fill::none);
    const auto own = [&](const std::size_t k) {
      return rows.rows(k * vectors.n_cols, (k + 1) * vectors.n_cols - 1);
    };
    for (std::size_t k = 0; k < pattern.size(); ++k) {
      own(k) = gather(vectors, model.partition.of(pattern[k]), all);
    }
    if (operation == Operation::whiten) factor.whiten(runtime, rows);
    if (operation == Operation::colour) factor.colour(runtime, rows);
    if (operation == Operation::solve) rows = BlockInverse(runtime, factor).times(runtime, rows);
    for (std::size_t k = 0; k < pattern.size(); ++k) {
      put_back(own(k), model.partition.of(pattern[k]), all, vectors);
    }
  }
}

// Gives the records that are not seen their conditional means, V_mo V_oo^-1 x_o, and returns each
// record's conditional variance.
inline arma::vec condition(const Runtime& runtime, const BlockModel& model, const Point& point,
                           const int* const is_seen, arma::mat& vectors) {
  arma::vec variances(vectors.n_rows, arma::fill::zeros);
  for (const std::vector<Index>& pattern : find_patterns(model.terms, model.partition, is_seen)) {
    runtime.checkpoint();
    arma::uvec flags(model.partition.order(pattern[0]));
    for (arma::uword i = 0; i < flags.n_elem; ++i)
      flags[i] = is_seen[model.partition.of(pattern[0])[i]];
    const arma::uvec seen = arma::find(flags);
    const arma::uvec unseen = arma::find(flags == 0);
    if (unseen.is_empty()) continue;
    const arma::mat covariance = model.partition.block(model.terms, pattern[0]).covariance(point);
    arma::vec left = arma::vec(covariance.diag())(unseen);
    arma::mat slopes;
    if (!seen.is_empty()) {
      const arma::mat whitener = definite(Factor::of(runtime, covariance(seen, seen))).whitener();
      const arma::mat half = times_transposed(runtime, covariance(unseen, seen), whitener);
      left = arma::clamp(left - arma::sum(arma::square(half), 1), 0.0, arma::datum::inf);
      slopes = times(runtime, half, whitener);
    }
    for (const Index block : pattern) {
      const int* const records = model.partition.of(block);
      put_back(seen.is_empty() ? arma::zeros(vectors.n_cols, unseen.n_elem).eval()
                               : times_transposed(runtime, gather(vectors, records, seen), slopes),
               records, unseen, vectors);
      put_back(left.t(), records, unseen, variances);
    }
  }
  return variances;
}

}  // namespace matstein

#endif
