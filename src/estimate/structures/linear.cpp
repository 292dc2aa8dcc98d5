// Maximum likelihood within a span: minimises log det F + tr(F^-1 S) by Newton's
// method. Conjugate gradients find each step from products of matrices of the
// factor's size, so no Hessian is formed however many parameters there are.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "estimate/structures/span.h"

namespace matstein {
namespace {

// The loop's step takes any better start that is at hand. A search for other peaks needs one that
// climbs from where it is put, and to the top.
enum class Climb { in_loop, from_start };

template <Climb kClimb>
class Linear final : public StructureStep {
 public:
  Linear(const Runtime& runtime, const Settings& settings)
      : span_(Span::of(runtime, settings)), interior_(settings("interior")) {}

  bool is_iterative() const override { return true; }

  // Stops once Newton's method is in its quadratic range: the scatter will move anyway.
  arma::mat fit(arma::mat scatter, const Factor& current) const override {
    constexpr int kMostSteps = 50;
    constexpr double kQuadraticRange = kClimb == Climb::in_loop ? 1e-3 : 1e-6;
    std::optional<Point> point = starting_point(scatter, current);
    if (!point) return scatter;  // it is zero or not finite, which the loop reports
    for (int step = 0; step < kMostSteps; ++step) {
      const Direction direction = newton_direction(*point, scatter);
      if (!advance(*point, direction, scatter)) break;
      if (direction.decrement < kQuadraticRange * scatter.n_rows) break;
    }
    return point->matrix;
  }

  arma::mat value(const arma::vec& theta) const override { return span_.combine(theta); }

  arma::mat derivative(const arma::vec& /*theta*/, const arma::vec& direction) const override {
    return span_.combine(direction);
  }

  arma::vec traces(const arma::vec& /*theta*/, const arma::mat& against) const override {
    return span_.traces(against);
  }

 private:
  struct Point {
    arma::vec theta;
    arma::mat matrix;
    arma::mat precision;
    double objective;
  };

  struct Direction {
    arma::vec theta;
    double decrement;  // twice the fall in the objective that the step promises
  };

  // The best multiple of the member with these coefficients, if it is positive definite.
  std::optional<Point> point_at(const arma::vec& theta, const arma::mat& scatter) const {
    const std::optional<Factor> factor = Factor::of(span_.runtime, span_.combine(theta));
    if (!factor) return std::nullopt;
    const arma::mat precision = factor->inverse(span_.runtime);
    const double order = scatter.n_rows;
    const double scale = inner(precision, scatter) / order;
    if (!(scale > 0.0) || std::isinf(scale)) return std::nullopt;
    return Point{scale * theta, scale * factor->matrix(), precision / scale,
                 factor->log_det() + order * std::log(scale)};
  }

  // Starting no worse than the current factor is what keeps the likelihood from falling.
  std::optional<Point> starting_point(const arma::mat& scatter, const Factor& current) const {
    std::optional<Point> best = point_at(span_.project(current.matrix()), scatter);
    if (kClimb == Climb::from_start && best) return best;
    std::optional<Point> rival = point_at(span_.project(scatter), scatter);
    if (rival && (!best || rival->objective < best->objective - kResolution)) return rival;
    return best ? std::move(best) : point_at(interior_, scatter);
  }

  Direction newton_direction(const Point& point, const arma::mat& scatter) const {
    const arma::mat weighted = congruence(span_.runtime, point.precision, scatter);
    const arma::vec descent = span_.traces(weighted - point.precision);
    if (auto newton = solve(point, 2.0 * weighted - point.precision, descent)) return *newton;
    // Far from the optimum the Hessian can be indefinite. The Fisher information never is.
    return solve(point, point.precision, descent).value_or(Direction{0.0 * descent, 0.0});
  }

  // Solves traces(precision * combine(x) * curvature) = descent, to two digits. Empty if
  // that map is not positive. The preconditioner is the unstructured inverse information.
  std::optional<Direction> solve(const Point& point, const arma::mat& curvature,
                                 const arma::vec& descent) const {
    constexpr double kReduction = 1e-4;
    const Index most_steps = std::min<Index>(2 * descent.n_elem + 5, 500);
    const auto precondition = [&](const arma::vec& residual) {
      const arma::mat member = span_.combine(span_.solve_gram(residual));
      return span_.project(congruence(span_.runtime, point.matrix, member));
    };
    arma::vec solution(descent.n_elem, arma::fill::zeros);
    arma::vec residual = descent;
    arma::vec search = precondition(residual);
    double size = inner(residual, search);
    const double enough = kReduction * size;
    for (Index step = 0; step < most_steps && size > enough; ++step) {
      const arma::mat half =
          times_transposed(span_.runtime, point.precision, span_.combine(search));
      const arma::vec image = span_.traces(times_transposed(span_.runtime, half, curvature));
      const double bend = inner(search, image);
      if (!(bend > 0.0)) return std::nullopt;
      solution += (size / bend) * search;
      residual -= (size / bend) * image;
      const arma::vec preconditioned = precondition(residual);
      const double previous = std::exchange(size, inner(residual, preconditioned));
      search = preconditioned + (size / previous) * search;
    }
    return Direction{solution, inner(solution, descent)};
  }

  // Halves the step until the objective falls. A fall below rounding error is not checked.
  bool advance(Point& point, const Direction& direction, const arma::mat& scatter) const {
    constexpr int kMostHalvings = 40;
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      std::optional<Point> next =
          point_at(point.theta + std::ldexp(1.0, -halvings) * direction.theta, scatter);
      if (next && (next->objective < point.objective || direction.decrement < kResolution)) {
        point = std::move(*next);
        return true;
      }
    }
    return false;
  }

  static constexpr double kResolution = 1e-7;

  Span span_;
  arma::vec interior_;  // the coefficients of some positive definite member
};

const Registration<Linear<Climb::in_loop>> kRegistration("linear");
const Registration<Linear<Climb::from_start>> kSearchRegistration("linear_from_start");

}  // namespace
}  // namespace matstein
