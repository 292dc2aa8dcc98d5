// The paper's least-squares projection onto a span. It may leave the positive definite cone.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_PROJECTION_H
#define MATSTEIN_ESTIMATE_STRUCTURES_PROJECTION_H

#include <utility>

#include "estimate/structure_step.h"
#include "estimate/structures/span.h"

namespace matstein {

class Projection final : public StructureStep {
 public:
  // `solver` is the pseudo-inverse of the design matrix tr(B_j U_m), and `probes` has
  // one U_m to a column. Both are empty for the projection in the Frobenius norm.
  Projection(Span span, arma::mat probes, arma::mat solver)
      : span_(std::move(span)), probes_(std::move(probes)), solver_(std::move(solver)) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    return span_.combine(parameters(scatter));
  }

  arma::vec parameters(const arma::mat& scatter) const override {
    if (probes_.is_empty()) return span_.project(scatter);
    arma::vec responses(probes_.n_cols);
    for (arma::uword m = 0; m < probes_.n_cols; ++m) {
      responses[m] = inner(probes_.colptr(m), scatter.memptr(), scatter.n_elem);
    }
    return times(span_.runtime, solver_, responses);
  }

 private:
  Span span_;
  arma::mat probes_;
  arma::mat solver_;
};

}  // namespace matstein

#endif
