// A sparse design, cut into batches: blocks of one pattern that use nearly the same columns. A
// batch is small and dense, so all work on it is matrix products.
#ifndef MATSTEIN_LIKELIHOOD_BATCHES_H
#define MATSTEIN_LIKELIHOOD_BATCHES_H

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "likelihood/patterns.h"

namespace matstein {

// The nonzero entries of record i lie from starts[i] up to starts[i + 1]. All count from 0.
struct Design {
  Index size;
  const int* starts;
  const int* columns;
  const double* values;
  const double* response;
};

struct Batch {
  std::vector<Index> blocks;
  std::vector<arma::uword> columns;  // sorted
  arma::mat kept = {};               // its rows, where the design is small enough to keep them

  // The response follows the columns.
  Index width() const { return static_cast<Index>(columns.size()) + 1; }

  // [X y]' of each block, one above the other.
  arma::mat rows(const Design& design, const Partition& partition) const {
    if (!kept.is_empty()) return kept;
    const Index order = partition.order(blocks[0]);
    std::vector<int> places(columns.empty() ? 0 : columns.back() + 1);
    for (std::size_t k = 0; k < columns.size(); ++k) places[columns[k]] = static_cast<int>(k);
    arma::mat rows(width() * blocks.size(), order, arma::fill::zeros);
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      for (Index i = 0; i < order; ++i) {
        const int record = partition.of(blocks[k])[i];
        double* const own = rows.colptr(i) + k * width();
        for (int at = design.starts[record]; at < design.starts[record + 1]; ++at) {
          own[places[design.columns[at]]] = design.values[at];
        }
        own[width() - 1] = design.response[record];
      }
    }
    return rows;
  }
};

// One thread's work at a time: batches of one pattern, which share its factorisation.
struct Task {
  Block block;
  std::vector<Batch> batches;
  Index count = 0;  // of blocks
};

inline std::vector<arma::uword> columns_of(const Design& design, const Partition& partition,
                                           const Index block, std::vector<Index>& last_user) {
  std::vector<arma::uword> columns;
  for (Index i = 0; i < partition.order(block); ++i) {
    const int record = partition.of(block)[i];
    for (int at = design.starts[record]; at < design.starts[record + 1]; ++at) {
      const int column = design.columns[at];
      if (std::exchange(last_user[column], block) != block) columns.push_back(column);
    }
  }
  std::sort(columns.begin(), columns.end());
  return columns;
}

inline std::vector<Task> plan_tasks(const Terms& terms, const Partition& partition,
                                    const Design& design) {
  constexpr std::size_t kBatchSize = 8192;  // numbers, to stay in the cache
  constexpr std::size_t kSpareColumns = 8;
  constexpr Index kTaskBlocks = 256;
  std::vector<Task> tasks;
  std::vector<Index> last_user(design.size, -1);
  for (const std::vector<Index>& pattern : find_patterns(terms, partition)) {
    std::vector<std::pair<std::vector<arma::uword>, Index>> members;
    members.reserve(pattern.size());
    for (const Index block : pattern) {
      members.emplace_back(columns_of(design, partition, block, last_user), block);
    }
    std::sort(members.begin(), members.end());
    const Block shape = partition.block(terms, pattern[0]);
    tasks.push_back({shape, {}});
    for (const auto& [columns, block] : members) {
      if (tasks.back().count >= std::max(kTaskBlocks, shape.order())) tasks.push_back({shape, {}});
      std::vector<Batch>& batches = tasks.back().batches;
      ++tasks.back().count;
      std::vector<arma::uword> both;
      if (!batches.empty()) {
        std::set_union(columns.begin(), columns.end(), batches.back().columns.begin(),
                       batches.back().columns.end(), std::back_inserter(both));
      }
      if (batches.empty() || both.size() > columns.size() * 3 / 2 + kSpareColumns ||
          (both.size() + 1) * batches.back().blocks.size() * shape.order() > kBatchSize) {
        batches.push_back({{block}, columns});
      } else {
        batches.back().blocks.push_back(block);
        batches.back().columns = std::move(both);
      }
    }
  }
  return tasks;
}

}  // namespace matstein

#endif
