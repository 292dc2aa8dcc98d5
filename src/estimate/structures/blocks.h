// Independent groups of lines. With every line in its own group, the factor is diagonal.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_BLOCKS_H
#define MATSTEIN_ESTIMATE_STRUCTURES_BLOCKS_H

#include <utility>
#include <vector>

#include "estimate/structure_step.h"

namespace matstein {

class Blocks final : public StructureStep {
 public:
  explicit Blocks(std::vector<int> groups) : groups_(std::move(groups)) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    for (arma::uword j = 0; j < scatter.n_cols; ++j) {
      for (arma::uword i = 0; i < scatter.n_rows; ++i) {
        if (groups_[i] != groups_[j]) scatter.at(i, j) = 0.0;
      }
    }
    return scatter;
  }

 private:
  std::vector<int> groups_;
};

}  // namespace matstein

#endif
