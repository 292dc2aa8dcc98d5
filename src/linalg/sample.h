// A rows x cols x count array that somebody else owns.
#ifndef MATSTEIN_LINALG_SAMPLE_H
#define MATSTEIN_LINALG_SAMPLE_H

#include "linalg/kernels.h"

namespace matstein {

// The side whose factor is being estimated: Psi for rows, Sigma for cols.
enum class Side { rows, cols };

constexpr Side opposite(const Side side) { return side == Side::rows ? Side::cols : Side::rows; }

constexpr Layout transposed(const Layout& layout) {
  return {layout.col, layout.row, layout.observation};
}

struct Sample {
  const double* data;
  Index rows;
  Index cols;
  Index count;

  Index cells() const { return rows * cols; }
  Index size(const Side side) const { return side == Side::rows ? rows : cols; }
  const double* observation(const Index k) const { return data + k * cells(); }

  // The layout that has `side` running down. The column step is the row step in it.
  Layout layout(const Side side = Side::rows) const {
    const Layout stored{1, rows, cells()};
    return side == Side::rows ? stored : transposed(stored);
  }
};

}  // namespace matstein

#endif
