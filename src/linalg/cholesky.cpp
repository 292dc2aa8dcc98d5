#include "linalg/cholesky.h"

#include <algorithm>
#include <cmath>

namespace matstein {

void Cholesky::reset(const Index order, const Keep keep) {
  order_ = order;
  stride_ = padded(order) * (keep == Keep::root ? 1 : 2);
  if (stack_.size() < stride_ * order) {
    stack_ = Buffer(stride_ * order);
  } else {
    std::fill_n(stack_.data(), stride_ * order, 0.0);
  }
  if (keep == Keep::root) return;
  for (Index j = 0; j < order; ++j) stack_.data()[padded(order) + j + j * stride_] = 1.0;
}

bool Cholesky::factorize(const Runtime& runtime) {
  constexpr Index kLongSweep = 512;
  for (Index first = 0; first < order_; first += kLanes) {
    // Rows above the block are done, and those of the identity below it are still zero.
    const Index rows = std::min(stride_ - first, padded(order_) + kLanes);
    const Index cols = std::min(kLanes, order_ - first);
    const Strided<const double> done{stack_.data() + first, stride_};
    const Strided<double> block{stack_.data() + first + first * stride_, stride_};
    if (first > 0) {
      runtime.multiply({rows, cols, first, done, done, block, Shape::full, Update::subtract});
    }
    if (!runtime.kernels().eliminate({rows, cols, block})) return false;
    if (first > kLongSweep) runtime.checkpoint();
  }
  return true;
}

double Cholesky::log_det() const {
  // A logarithm costs more than the rest of a small factorisation, so take few.
  constexpr double kSafe = 1e100;
  double sum = 0.0;
  double product = 1.0;
  for (Index j = 0; j < order_; ++j) {
    product *= root(j, j);
    if (product > kSafe || product < 1.0 / kSafe) {
      sum += std::log(product);
      product = 1.0;
    }
  }
  return 2.0 * (sum + std::log(product));
}

void Cholesky::invert(const Runtime& runtime, const Strided<double> result) const {
  constexpr Index kStrip = 3 * kLanes;
  const Index height = padded(order_);
  for (Index first = 0; first < order_; first += kStrip) {
    // These rows of the upper triangular inverse of L' are zero before column `first`.
    const Strided<const double> upper{stack_.data() + height + first * stride_, stride_};
    runtime.multiply({std::min(height, first + kStrip), order_, order_ - first, upper, upper,
                      result, Shape::full, Update::assign, first});
  }
}

}  // namespace matstein
