// Scratch memory that starts on a cache line, so that no vector load straddles two.
#ifndef MATSTEIN_LINALG_BUFFER_H
#define MATSTEIN_LINALG_BUFFER_H

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "linalg/kernels.h"

namespace matstein {

class Buffer {
 public:
  // A deferred buffer waits for prepare(), so that the thread that uses it is the one to zero it.
  enum class Zeroing : std::uint8_t { at_once, deferred };

  // Zeroed, with one vector to spare at the end for loads that run over.
  explicit Buffer(const Index size = 0, const Zeroing zeroing = Zeroing::at_once)
      : size_(size), zeroing_(zeroing), storage_(size == 0 ? nullptr : new double[size + kSpare]) {
    if (zeroing == Zeroing::at_once) prepare();
  }
  // A copy is as large and as fresh: the contents are scratch, and their offset would differ.
  Buffer(const Buffer& other) : Buffer(other.size_, other.zeroing_) {}
  Buffer(Buffer&&) noexcept = default;
  Buffer& operator=(const Buffer&) = delete;
  Buffer& operator=(Buffer&&) noexcept = default;
  ~Buffer() = default;

  void prepare() {
    if (storage_ && !std::exchange(is_prepared_, true)) {
      std::fill_n(storage_.get(), size_ + kSpare, 0.0);
    }
  }

  double* data() { return storage_.get() + offset(); }
  const double* data() const { return storage_.get() + offset(); }
  Index size() const { return size_; }

 private:
  static constexpr Index kSpare = 2 * kLanes;

  Index offset() const {
    const auto address = reinterpret_cast<std::uintptr_t>(storage_.get());
    const auto doubles = static_cast<Index>(address / sizeof(double) % kLanes);
    return padded(doubles) - doubles;
  }

  Index size_;
  Zeroing zeroing_;
  bool is_prepared_ = false;
  std::unique_ptr<double[]> storage_;
};

}  // namespace matstein

#endif
