// Independent blocks of records, gathered into patterns: sets of blocks with one covariance.
#ifndef MATSTEIN_LIKELIHOOD_PATTERNS_H
#define MATSTEIN_LIKELIHOOD_PATTERNS_H

#include <map>
#include <vector>

#include "likelihood/block.h"

namespace matstein {

// Block k holds the `records` from starts[k] up to starts[k + 1]. Both count from 0.
struct Partition {
  Index count;
  const int* starts;
  const int* records;

  Index order(const Index block) const { return starts[block + 1] - starts[block]; }
  const int* of(const Index block) const { return records + starts[block]; }
  Block block(const Terms& terms, const Index k) const {
    return {terms, std::vector<Index>(of(k), of(k) + order(k))};
  }
};

// The blocks of each pattern. `flags`, if given, has one more attribute of each record.
inline std::vector<std::vector<Index>> find_patterns(const Terms& terms, const Partition& partition,
                                                     const int* const flags = nullptr) {
  std::map<std::vector<double>, std::size_t> numbers;
  std::vector<std::vector<Index>> patterns;
  std::vector<double> key;
  for (Index block = 0; block < partition.count; ++block) {
    const int* const records = partition.of(block);
    const Index order = partition.order(block);
    key.assign(1, static_cast<double>(order));
    for (const Term& term : terms) {
      for (Index i = 0; i < order; ++i) {
        key.push_back(term.scale(records[i]));
        if (key.back() == 0.0) continue;
        // A level goes by the last record before this one that has it.
        Index last = i - 1;
        while (last >= 0 && term.levels[records[last]] != term.levels[records[i]]) --last;
        key.push_back(static_cast<double>(last));
        for (const auto& component : term.components) component->describe(records[i], key);
      }
    }
    for (Index i = 0; flags != nullptr && i < order; ++i) key.push_back(flags[records[i]]);
    const auto [found, is_new] = numbers.try_emplace(key, patterns.size());
    if (is_new) patterns.emplace_back();
    patterns[found->second].push_back(block);
  }
  return patterns;
}

}  // namespace matstein

#endif
