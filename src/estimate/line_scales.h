// A scale for each row and column, whose products are near the cells' mean squares.
// Starting from these makes the path of the iteration as free of units as its end.
#ifndef MATSTEIN_ESTIMATE_LINE_SCALES_H
#define MATSTEIN_ESTIMATE_LINE_SCALES_H

#include <limits>

#include "linalg/armadillo.h"
#include "linalg/sample.h"

namespace matstein {

// Views of the first pass. `counts` is empty where every cell is seen.
class Spread {
 public:
  Spread(const arma::mat& centre, const arma::mat& variance, const arma::mat& counts,
         const arma::mat& mean)
      : centre_(centre), variance_(variance), counts_(counts), mean_(mean) {}

  // Whether every cell that is seen varies, by an amount that is safe to compute with.
  bool is_plain(const double least) const {
    for (arma::uword cell = 0; cell < mean_.n_elem; ++cell) {
      if (is_seen(cell) && !(square(cell) > least && square(cell) < 1.0 / least)) return false;
    }
    return true;
  }

  // Each line's mean square, in units of the other side's scales.
  arma::vec scales(const Side side, const arma::vec& other) const {
    const Sample shape{nullptr, mean_.n_rows, mean_.n_cols, 1};
    const Layout layout = shape.layout(side);
    arma::vec found(shape.size(side));
    for (Index i = 0; i < shape.size(side); ++i) {
      double sum = 0.0;
      double count = 0.0;
      for (Index j = 0; j < shape.size(opposite(side)); ++j) {
        const Index cell = i * layout.row + j * layout.col;
        if (!is_seen(cell)) continue;
        sum += square(cell) / other[j];
        ++count;
      }
      found[i] = sum / count;
    }
    // A constant line, which a structure or shrinkage may bear, takes the least of the others.
    const arma::vec usable = found(arma::find(found > 0.0));
    return found.transform([least = usable.is_empty() ? 1.0 : usable.min()](const double scale) {
      return scale > 0.0 ? scale : least;
    });
  }

 private:
  bool is_seen(const Index cell) const { return counts_.is_empty() || counts_[cell] > 0.0; }

  // About the mean. What is no more than the mean's own rounding counts as zero.
  double square(const Index cell) const {
    const double offset = centre_[cell] - mean_[cell];
    const double noise = 4.0 * std::numeric_limits<double>::epsilon() * mean_[cell];
    const double value = variance_[cell] + offset * offset;
    return value <= noise * noise ? 0.0 : value;
  }

  const arma::mat& centre_;
  const arma::mat& variance_;
  const arma::mat& counts_;
  const arma::mat& mean_;
};

}  // namespace matstein

#endif
