// Scratch memory that starts on a cache line, so that no vector load straddles two.
#ifndef MATSTEIN_LINALG_BUFFER_H
#define MATSTEIN_LINALG_BUFFER_H

#include <cstdint>
#include <vector>

#include "linalg/kernels.h"

namespace matstein {

class Buffer {
 public:
  // Zeroed, with one vector to spare at the end for loads that run over.
  explicit Buffer(const Index size = 0) : storage_(size == 0 ? 0 : size + 2 * kLanes) {}

  // A copy is as large and as fresh: the contents are scratch, and their offset would differ.
  Buffer(const Buffer& other) : storage_(other.storage_.size()) {}
  Buffer(Buffer&&) noexcept = default;
  Buffer& operator=(const Buffer&) = delete;
  Buffer& operator=(Buffer&&) noexcept = default;
  ~Buffer() = default;

  double* data() { return storage_.data() + offset(); }
  const double* data() const { return storage_.data() + offset(); }
  Index size() const { return static_cast<Index>(storage_.size()) - 2 * kLanes; }

 private:
  Index offset() const {
    const auto address = reinterpret_cast<std::uintptr_t>(storage_.data());
    const auto doubles = static_cast<Index>(address / sizeof(double) % kLanes);
    return padded(doubles) - doubles;
  }

  std::vector<double> storage_;
};

}  // namespace matstein

#endif
