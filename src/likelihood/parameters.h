// A model's covariance parameters theta, and the factors that they make.
#ifndef MATSTEIN_LIKELIHOOD_PARAMETERS_H
#define MATSTEIN_LIKELIHOOD_PARAMETERS_H

#include <memory>
#include <vector>

#include "estimate/structure_step.h"

namespace matstein {

struct FactorModel {
  std::unique_ptr<const StructureStep> structure;
  arma::span own;    // its part of theta
  bool is_definite;  // whether it must be kept positive definite, beyond the bounds
  bool is_relative;  // whether another factor of its product carries the scale

  arma::mat value(const arma::vec& theta) const { return structure->value(theta(own)); }
};

struct Parameters {
  std::vector<FactorModel> factors;
  arma::vec lower;
  arma::vec upper;
  arma::vec typical;  // a point well inside, which sets each parameter's scale

  Index size() const { return typical.n_elem; }
};

// How one number moves with one parameter.
struct Partial {
  int parameter;
  double value;
};

// The nonzero derivatives of each entry of a factor.
class Jacobian {
 public:
  Jacobian(const FactorModel& factor, const arma::vec& theta, const Index order) : order_(order) {
    std::vector<std::pair<Index, Partial>> found;
    const arma::vec own = theta(factor.own);
    for (arma::uword a = 0; a < own.n_elem; ++a) {
      arma::vec unit(own.n_elem, arma::fill::zeros);
      unit[a] = 1.0;
      const arma::mat derivative = factor.structure->derivative(own, unit);
      for (Index j = 0; j < order; ++j) {
        for (Index i = j; i < order; ++i) {
          if (derivative.at(i, j) == 0.0) continue;
          found.push_back({place(i, j), {static_cast<int>(factor.own.a + a), derivative.at(i, j)}});
        }
      }
    }
    // A counting sort. Filling moves each start up to its place.
    starts_.assign(order * order + 2, 0);
    for (const auto& [at, partial] : found) ++starts_[at + 2];
    for (std::size_t at = 2; at < starts_.size(); ++at) starts_[at] += starts_[at - 1];
    partials_.resize(found.size());
    for (const auto& [at, partial] : found) partials_[starts_[at + 1]++] = partial;
  }

  template <typename Visit>
  void for_each(const Index i, const Index j, const Visit& visit) const {
    const Index at = place(i, j);
    for (int k = starts_[at]; k < starts_[at + 1]; ++k) visit(partials_[k]);
  }

 private:
  Index place(const Index i, const Index j) const {
    return std::max(i, j) + std::min(i, j) * order_;
  }

  Index order_;
  std::vector<int> starts_;
  std::vector<Partial> partials_;
};

// The factors at one theta.
struct Point {
  Point() = default;
  Point(const Parameters& parameters, arma::vec at) : theta(std::move(at)) {
    for (const FactorModel& factor : parameters.factors) factors.push_back(factor.value(theta));
  }

  // Left until they are needed, since a line search needs none.
  void add_jacobians(const Parameters& parameters) {
    for (std::size_t k = jacobians.size(); k < factors.size(); ++k) {
      jacobians.emplace_back(parameters.factors[k], theta, factors[k].n_rows);
    }
  }

  arma::vec theta;
  std::vector<arma::mat> factors;
  std::vector<Jacobian> jacobians;
};

// Sums towards tr(G V_ab). What falls within one factor is gathered as a matrix `against` it, and
// passed to its structure once, at the end.
struct Curvature {
  explicit Curvature(const Point& point)
      : matrix(point.theta.n_elem, point.theta.n_elem, arma::fill::zeros) {
    for (const arma::mat& factor : point.factors) against.emplace_back(arma::size(factor));
  }

  void take_from(Curvature& part) {
    matrix += part.matrix;
    part.matrix.zeros();
    for (std::size_t k = 0; k < against.size(); ++k) {
      against[k] += part.against[k];
      part.against[k].zeros();
    }
  }

  arma::mat total(const Parameters& parameters, const arma::vec& theta) const {
    arma::mat sum = matrix;
    for (std::size_t k = 0; k < against.size(); ++k) {
      const FactorModel& factor = parameters.factors[k];
      const arma::mat own =
          factor.structure->curvature(theta(factor.own), 0.5 * (against[k] + against[k].t()));
      if (!own.is_empty()) sum(factor.own, factor.own) += own;
    }
    return sum;
  }

  arma::mat matrix;
  std::vector<arma::mat> against;
};

}  // namespace matstein

#endif
