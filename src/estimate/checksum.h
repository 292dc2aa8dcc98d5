// Tells whether a shard holds the same numbers each time it is read.
#ifndef MATSTEIN_ESTIMATE_CHECKSUM_H
#define MATSTEIN_ESTIMATE_CHECKSUM_H

#include <cmath>
#include <cstdint>
#include <cstring>

#include "linalg/runtime.h"
#include "linalg/sample.h"

namespace matstein {

// A whole number that a double holds exactly. All kinds of NaN count as one.
inline double checksum(const Runtime& runtime, const Sample& sample) {
  constexpr std::uint64_t kOddMultiplier = 0x9E3779B97F4A7C15;
  constexpr Index kCellsPerCheckpoint = Index{1} << 20;
  const Index cells = sample.cells() * sample.count;
  auto hash = static_cast<std::uint64_t>(cells);
  for (Index i = 0; i < cells; ++i) {
    if (i % kCellsPerCheckpoint == 0) runtime.checkpoint();
    std::uint64_t bits = ~std::uint64_t{0};
    if (!std::isnan(sample.data[i])) std::memcpy(&bits, sample.data + i, sizeof bits);
    // A product carries only upwards, so the halves swap places: else two signs would cancel.
    hash = (((hash << 32) | (hash >> 32)) ^ bits) * kOddMultiplier;
  }
  return static_cast<double>(hash >> 11);
}

}  // namespace matstein

#endif
