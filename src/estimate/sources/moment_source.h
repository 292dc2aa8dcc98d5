// Scatters from the second moment of the vectorised data, at a cost that is free of n.
#ifndef MATSTEIN_ESTIMATE_SOURCES_MOMENT_SOURCE_H
#define MATSTEIN_ESTIMATE_SOURCES_MOMENT_SOURCE_H

#include <utility>

#include "estimate/scatter_source.h"

namespace matstein {

class MomentSource final : public ScatterSource {
 public:
  MomentSource(const Runtime& runtime, arma::mat moment, arma::mat centre)
      : runtime_(runtime), moment_(std::move(moment)), centre_(std::move(centre)) {}

  // Whether forming the moment and fitting from it costs less than fitting from panels.
  static bool is_cheaper(const Sample& sample) {
    constexpr double kIterations = 5.0;
    constexpr double kFlopsPerEntry = 40.0;  // contracting is scalar work, bound by memory
    constexpr Index kMostCells = 2048;
    const auto count = static_cast<double>(sample.count);
    const auto entries = static_cast<double>(sample.cells() * sample.cells());
    const double from_panels =
        kIterations * count *
        (scatter_flops(sample.rows, sample.cols) + scatter_flops(sample.cols, sample.rows));
    const double from_moment =
        count * scatter_flops(sample.cells(), 1) + 2.0 * kIterations * kFlopsPerEntry * entries;
    return sample.cells() <= kMostCells && from_moment < from_panels;
  }

  // Raw data are whitened before they are squared, and a moment only afterwards.
  double extra_rounding(const Estimate& current) const override {
    return current.psi.condition() * current.sigma.condition();
  }

  Scatter scatter(const Side side, const Contraction& contraction,
                  const Estimate& /*current*/) const override {
    const arma::mat weights = contraction.matrix(runtime_);
    const Sample shape{nullptr, centre_.n_rows, centre_.n_cols, 1};
    const Layout layout = shape.layout(side);
    const Index order = shape.size(side);
    arma::mat total(order, order, arma::fill::zeros);
    for (Index j = 0; j < order; ++j) {
      for (Index b = 0; b < weights.n_cols; ++b) {
        const double* const column = moment_.colptr(j * layout.row + b * layout.col);
        for (Index i = j; i < order; ++i) {
          double sum = 0.0;
          for (Index a = 0; a < weights.n_rows; ++a) {
            sum += weights.at(a, b) * column[i * layout.row + a * layout.col];
          }
          total.at(i, j) += sum;
        }
      }
    }
    mirror_lower(total);
    return {std::move(total), centre_};
  }

 private:
  const Runtime& runtime_;
  arma::mat moment_;
  arma::mat centre_;
};

}  // namespace matstein

#endif
