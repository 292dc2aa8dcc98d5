// A real function of a matrix, evaluated on a batch at a time to spare calls into R.
#ifndef MATSTEIN_STEIN_TEST_FUNCTION_H
#define MATSTEIN_STEIN_TEST_FUNCTION_H

#include <algorithm>
#include <functional>
#include <vector>

#include "linalg/armadillo.h"
#include "linalg/sample.h"

namespace matstein {

using TestFunction = std::function<arma::vec(const Sample&)>;

// The values of `h` at `count` points, where write(k, to) gives the k-th.
template <typename Write>
arma::vec evaluate(const TestFunction& h, const Index rows, const Index cols, const Index count,
                   const Write& write) {
  constexpr Index kBatchDoubles = 1 << 20;
  const Index capacity = std::min(count, std::max<Index>(1, kBatchDoubles / (rows * cols)));
  std::vector<double> points(capacity * rows * cols);
  arma::vec values(count);
  for (Index first = 0; first < count; first += capacity) {
    const Sample batch{points.data(), rows, cols, std::min(capacity, count - first)};
    for (Index k = 0; k < batch.count; ++k) write(first + k, &points[k * batch.cells()]);
    values.subvec(first, first + batch.count - 1) = h(batch);
  }
  return values;
}

}  // namespace matstein

#endif
