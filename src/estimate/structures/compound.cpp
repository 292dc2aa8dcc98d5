// Compound symmetry: one variance along the vector of ones, and another across it.
#include <utility>

#include "estimate/structure_step.h"

namespace matstein {
namespace {

// a I + b u u'. Without a direction u, it is a multiple of the identity.
class Compound final : public StructureStep {
 public:
  Compound(const Runtime& runtime, const Settings& settings)
      : order_(static_cast<Index>(settings("order")(0))) {
    const arma::mat direction = settings("direction");
    if (!direction.is_empty()) outer_ = times_transposed(runtime, direction, direction);
  }

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    const auto [a, b] = coefficients(scatter);
    return member(a, b);
  }

  // b = variance * rho, and a = variance - b.
  arma::mat value(const arma::vec& theta) const override {
    const double b = outer_.is_empty() ? 0.0 : theta[0] * theta[1];
    return member(theta[0] - b, b);
  }

  arma::mat derivative(const arma::vec& theta, const arma::vec& direction) const override {
    const double b = outer_.is_empty() ? 0.0 : direction[0] * theta[1] + theta[0] * direction[1];
    return member(direction[0] - b, b);
  }

  arma::mat curvature(const arma::vec& /*theta*/, const arma::mat& against) const override {
    if (outer_.is_empty()) return {};
    const double mixed = inner(member(-1.0, 1.0), against);
    return {{0.0, mixed}, {mixed, 0.0}};
  }

  // The variance and the correlation.
  arma::vec parameters(const arma::mat& factor) const override {
    const auto [a, b] = coefficients(factor);
    return {a + b, b / (a + b)};
  }

 private:
  arma::mat member(const double a, const double b) const {
    arma::mat matrix =
        outer_.is_empty() ? arma::mat(order_, order_, arma::fill::zeros) : arma::mat(b * outer_);
    matrix.diag() += a;
    return matrix;
  }

  std::pair<double, double> coefficients(const arma::mat& scatter) const {
    const double order = scatter.n_rows;
    if (outer_.is_empty()) return {arma::trace(scatter) / order, 0.0};
    const double length_squared = arma::trace(outer_);
    const double along = inner(scatter, outer_) / length_squared;
    const double across = (arma::trace(scatter) - along) / (order - 1.0);
    return {across, (along - across) / length_squared};
  }

  Index order_;
  arma::mat outer_;
};

const Registration<Compound> kRegistration("compound");

}  // namespace
}  // namespace matstein
