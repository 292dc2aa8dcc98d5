#include "likelihood/sparse/sparse_solver.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace matstein {

bool SparseCovariance::factorize(const Point& point) {
  constexpr double kAccurate = 1e3;  // the gradient's error grows with its square
  double least = arma::datum::inf;
  for (std::size_t k = 0; k < choices_.size() && least > kAccurate; ++k) {
    choices_[k].move_to(point);
    if (choices_[k].factorize() && choices_[k].condition() < least) {
      least = choices_[k].condition();
      chosen_ = k;
    }
  }
  return std::isfinite(least);
}

SparseSolver::SparseSolver(const Runtime& runtime, const Parameters& parameters,
                           SparseCovariance& covariance, const Design& design,
                           const bool is_restricted)
    : runtime_(runtime),
      parameters_(parameters),
      covariance_(covariance),
      is_restricted_(is_restricted),
      data_(design.size + 1, covariance.equations().records(), arma::fill::zeros) {
  for (Index i = 0; i < records(); ++i) {
    for (int at = design.starts[i]; at < design.starts[i + 1]; ++at) {
      data_.at(design.columns[at], i) = design.values[at];
    }
    data_.at(design.size, i) = design.response[i];
  }
}

std::optional<Likelihood> SparseSolver::move_to(Point point) {
  point_ = std::move(point);
  // Past this, rounding errors could pass for a gain in the likelihood.
  constexpr double kUntrusted = 1e10;
  if (!covariance_.factorize(point_) || equations().condition() > kUntrusted) return std::nullopt;
  const Index size = static_cast<Index>(data_.n_rows) - 1;
  const arma::mat solved = equations().solve(data_);
  const arma::mat gram = times_transposed(runtime_, solved, data_, Shape::lower_result);
  double deviance = equations().log_det() + gram(size, size);
  alpha_ = solved.row(size);
  hat_.set_size(0, records());
  if (size > 0) {
    const std::optional<Factor> factor =
        Factor::of(runtime_, arma::symmatl(gram.submat(0, 0, size - 1, size - 1)));
    if (!factor) return std::nullopt;
    const arma::mat effects =
        times_transposed(runtime_, gram.submat(size, 0, size, size - 1), factor->whitener());
    root_ = factor->whitener().t();
    coefficients_ = times_transposed(runtime_, root_, effects);
    hat_ = times(runtime_, factor->whitener(), solved.head_rows(size));
    alpha_ -= times(runtime_, effects, hat_);
    deviance += (is_restricted_ ? factor->log_det() : 0.0) - inner(effects, effects);
  }
  const auto free = static_cast<double>(records() - (is_restricted_ ? size : 0));
  const double loglik = -0.5 * (deviance + free * std::log(2.0 * arma::datum::pi));
  if (!std::isfinite(loglik)) return std::nullopt;
  // Beyond this the equations are at fault, not V, and no wider tolerance for rounding is due.
  constexpr double kMostCondition = 1e6;
  return Likelihood{loglik, std::min(equations().condition(), kMostCondition)};
}

void SparseSolver::differentiate() {
  point_.add_jacobians(parameters_);
  covariance_.equations().differentiate(point_);
}

arma::vec SparseSolver::gradient_alone() {
  differentiate();
  const arma::mat effects =
      equations().to_effects(is_restricted_ ? arma::join_cols(hat_, alpha_).eval() : alpha_);
  arma::vec sums = -equations().traces(parameters_.size());
  for (Index a = 0; a < parameters_.size(); ++a) {
    sums[a] += inner(effects, equations().times_derivative(effects, unit(a)));
  }
  return 0.5 * sums;
}

// P x, or else W x.
arma::mat SparseSolver::project(const arma::mat& rows, const bool is_restricted) const {
  arma::mat solved = equations().solve(rows);
  if (is_restricted && !hat_.is_empty()) {
    solved -= times(runtime_, times_transposed(runtime_, rows, hat_), hat_);
  }
  return solved;
}

arma::mat SparseSolver::information_of(const arma::mat& alpha, const bool is_restricted) const {
  const arma::mat effects = equations().to_effects(alpha);
  arma::mat moved(parameters_.size(), effects.n_cols, arma::fill::none);
  for (Index a = 0; a < parameters_.size(); ++a) {
    moved.row(a) = equations().times_derivative(effects, unit(a));
  }
  moved = equations().to_records(moved);
  return 0.5 * arma::symmatl(times_transposed(runtime_, project(moved, is_restricted), moved));
}

Gradient SparseSolver::gradient() {
  gradient_.gradient = gradient_alone();
  gradient_.average_information = information_of(alpha_, true);
  return gradient_;
}

// Empty if a step leaves the range of the parameters.
std::optional<arma::mat> SparseSolver::differences(const arma::vec& theta,
                                                   const arma::vec& gradient_there) {
  constexpr double kStep = 2e-6;     // in standard errors
  constexpr double kLongest = 1e-3;  // of the parameter's size
  arma::mat information(theta.n_elem, theta.n_elem, arma::fill::zeros);
  for (Index a = 0; a < parameters_.size(); ++a) {
    const double average = gradient_.average_information(a, a);
    if (average == 0.0) continue;
    const double size = std::max(std::abs(theta[a]), std::abs(parameters_.typical[a]));
    const double step =
        std::copysign(std::min(kStep / std::sqrt(std::abs(average)), kLongest * size),
                      parameters_.typical[a] - theta[a]);
    if (step == 0.0 || !move_to(Point(parameters_, theta + step * unit(a)))) return std::nullopt;
    information.col(a) = (gradient_there - gradient_alone()) / step;
  }
  return 0.5 * (information + information.t());
}

// On the boundary, the differences are taken a little way inside.
arma::mat SparseSolver::observed_information() {
  constexpr double kUnmoved = 1e-8;  // squared standard errors
  const arma::vec theta = point_.theta;
  const arma::mat& average = gradient_.average_information;
  if (!correction_.is_empty() &&
      congruence(runtime_, (theta - differenced_at_).t(), average)(0) < kUnmoved) {
    return average + correction_;
  }
  std::optional<arma::mat> observed = differences(theta, gradient_.gradient);
  for (const double pull : {1e-6, 1e-4, 1e-2}) {
    const arma::vec inside = theta + pull * (parameters_.typical - theta);
    if (!observed && move_to(Point(parameters_, inside)))
      observed = differences(inside, gradient_alone());
  }
  if (!observed) throw std::domain_error("the covariance is singular to working precision");
  differenced_at_ = theta;
  correction_ = *observed - average;
  move_to(Point(parameters_, theta));
  differentiate();
  return *observed;
}

arma::mat SparseSolver::expected_information() const {
  const Index count = 2 + static_cast<Index>(std::sqrt(2.0 * parameters_.size()));
  // Generic values of variance 1 stand for normals, and leave R's generator alone.
  arma::mat values(count, equations().effects(), arma::fill::none);
  for (arma::uword k = 0; k < values.n_elem; ++k) {
    values[k] = std::sqrt(2.0) * std::sin(std::pow(k + 1.0, 1.5));
  }
  const arma::mat alphas = project(equations().draw(values), is_restricted_);
  arma::mat sum(parameters_.size(), parameters_.size(), arma::fill::zeros);
  for (Index k = 0; k < count; ++k) sum += information_of(alphas.row(k), is_restricted_);
  return sum / static_cast<double>(count);
}

arma::mat SparseSolver::jacobian() const {
  arma::mat jacobian(root_.n_elem, parameters_.size());
  const arma::mat effects = equations().to_effects(hat_);
  for (Index a = 0; a < parameters_.size() && !hat_.is_empty(); ++a) {
    jacobian.col(a) = arma::vectorise(
        times_transposed(runtime_, equations().times_derivative(effects, unit(a)), effects));
  }
  return jacobian;
}

arma::mat SparseSolver::kenward_roger_term(const arma::mat& axes) const {
  arma::mat sum(arma::size(root_), arma::fill::zeros);
  if (sum.is_empty()) return sum;
  const arma::mat effects = equations().to_effects(equations().solve(data_.head_rows(sum.n_rows)));
  for (arma::uword e = 0; e < axes.n_cols; ++e) {
    const arma::mat moved =
        equations().to_records(equations().times_derivative(effects, axes.col(e)));
    sum += times_transposed(runtime_, equations().solve(moved), moved);
  }
  return sum;
}

}  // namespace matstein
