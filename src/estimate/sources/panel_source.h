// Scatters from the raw data, a panel at a time. The data are never copied.
#ifndef MATSTEIN_ESTIMATE_SOURCES_PANEL_SOURCE_H
#define MATSTEIN_ESTIMATE_SOURCES_PANEL_SOURCE_H

#include <utility>

#include "estimate/scatter_source.h"

namespace matstein {

class PanelSource final : public ScatterSource {
 public:
  PanelSource(const Runtime& runtime, const Sample& sample, arma::mat centre)
      : runtime_(runtime), sample_(sample), centre_(std::move(centre)) {}

  Scatter scatter(const Side side, const Contraction& contraction,
                  const Estimate& /*current*/) const override {
    return {mean_scatter(runtime_, sample_, centre_, side, contraction), centre_};
  }

 private:
  const Runtime& runtime_;
  Sample sample_;
  arma::mat centre_;
};

}  // namespace matstein

#endif
