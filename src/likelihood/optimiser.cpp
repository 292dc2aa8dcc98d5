// An interior-point method. Steps take the average information, which is never indefinite. Near a
// maximum they need only the gradient, from whose changes that matrix is corrected. The exact
// Hessian takes over when the steps stop shrinking fast, and at the end, where it must show a
// maximum.
#include "likelihood/optimiser.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "likelihood/barrier.h"

namespace matstein {
namespace {

// A matrix M whose inverse is axes * axes'. Where the Hessian is indefinite, M is a definite
// stand-in, and `escape` is a direction in which the likelihood curves upwards.
struct Metric {
  arma::mat axes;
  arma::vec escape;

  arma::vec solve(const Runtime& runtime, const arma::vec& x) const {
    return times(runtime, axes, times(runtime, x.t(), axes).t());
  }
};

// A parameter that moves nothing gets a unit diagonal, and so no step.
std::optional<Metric> definite_metric(const Runtime& runtime, arma::mat matrix,
                                      const double ridge) {
  matrix.diag() *= 1.0 + ridge;
  matrix.diag().replace(0.0, 1.0);
  const std::optional<Factor> factor = Factor::of(runtime, std::move(matrix));
  if (!factor) return std::nullopt;
  return Metric{factor->whitener().t(), {}};
}

constexpr double kRidge = 1e-14;
constexpr double kNear = 4.0;  // a decrement under which the likelihood is nearly quadratic

std::optional<Metric> nearest_metric(const Runtime& runtime, const arma::mat& semidefinite) {
  for (const double ridge : {kRidge, 1e-11, 1e-8, 1e-5, 1e-2}) {
    if (auto metric = definite_metric(runtime, semidefinite, ridge)) return metric;
  }
  return std::nullopt;
}

// Takes the absolute eigenvalues of the exact matrix, relative to the average information's.
Metric reflected_metric(const Runtime& runtime, const arma::mat& exact, const Metric& average) {
  constexpr double kLeastCurvature = 1e-3;
  constexpr double kClearlyNegative = -1e-6;
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, congruence(runtime, average.axes.t(), exact))) return average;
  Metric metric{times(runtime, average.axes, vectors), {}};
  if (values[0] < kClearlyNegative) {
    metric.escape = metric.axes.col(0) / std::sqrt(std::max(1.0, -values[0]));
  }
  metric.axes.each_row() /=
      arma::sqrt(arma::clamp(arma::abs(values), kLeastCurvature, arma::datum::inf)).t();
  return metric;
}

// When to stop: at this Newton decrement, which is twice the gain still to be had, under a barrier
// of this weight.
struct Goal {
  double decrement;
  double weight;
  int iterations;  // at most
  bool is_final;
};

class Ascent {
 public:
  Ascent(const Runtime& runtime, Solver& solver, const Parameters& parameters,
         const Barrier& barrier, const OptimiserOptions& options, const arma::vec& start,
         const double heaviest)
      : runtime_(runtime),
        solver_(solver),
        parameters_(parameters),
        barrier_(barrier),
        options_(options),
        point_(parameters, start),
        weight_(heaviest) {
    result_.theta = start;
  }

  const Optimum& result() const { return result_; }
  bool has_converged() const {
    return result_.ending == Ending::converged || result_.ending == Ending::rounding_floor;
  }

  // False if the way leads to the end of one of the `earlier` ascents.
  bool run(const Goal& goal, const std::vector<Ascent>& earlier) {
    result_.ending = Ending::singular;
    if (!std::isfinite(barrier_.value(point_, 1.0)) || !accept(solver_.move_to(point_)))
      return true;
    least_decrement_ = promised_ = arma::datum::inf;
    moved_.reset();
    most_condition_ = std::max(1e10, 1e4 * result_.condition);
    while (true) {
      std::optional<Ending> ending = choose_step(goal);
      if (!ending && std::any_of(earlier.begin(), earlier.end(),
                                 [&](const Ascent& other) { return leads_to(other); })) {
        return false;
      }
      if (!ending) ending = take_step(goal);
      if (ending) {
        finish(*ending, goal);
        return true;
      }
      if (options_.after_iteration) options_.after_iteration();
    }
  }

 private:
  bool accept(const std::optional<Likelihood>& likelihood) {
    if (!likelihood) return false;
    result_.theta = point_.theta;
    result_.loglik = likelihood->loglik;
    result_.condition = likelihood->condition;
    return true;
  }

  arma::vec whole_gradient() const {
    return data_.gradient + weight_ * added_.barrier.gradient + added_.penalty.gradient;
  }

  double set_step() {
    const arma::vec gradient = whole_gradient();
    step_ = metric_.solve(runtime_, gradient);
    return inner(step_, gradient);
  }

  arma::mat with_barrier(const arma::mat& information) const {
    return information + weight_ * added_.barrier.matrix + added_.penalty.matrix;
  }

  bool use(const std::optional<Metric>& metric) {
    if (metric) metric_ = *metric;
    return metric.has_value();
  }

  // The last step's change in the gradient corrects the information by a matrix of rank one.
  bool use_secant() {
    constexpr double kLeastSquaredCosine = 1e-4;
    arma::vec gradient = solver_.gradient_alone();
    const arma::vec miss = data_.gradient - gradient - times(runtime_, information_, moved_);
    const double along = inner(miss, moved_);
    if (along * along >
        kLeastSquaredCosine * promised_ * inner(miss, metric_.solve(runtime_, miss))) {
      information_ += times_transposed(runtime_, miss, miss) / along;
    }
    data_.gradient = std::move(gradient);
    return use(definite_metric(runtime_, with_barrier(information_), kRidge));
  }

  bool use_average() {
    data_ = solver_.gradient();
    information_ = data_.average_information;
    return use(nearest_metric(runtime_, with_barrier(information_)));
  }

  // After use_average().
  void use_exact() {
    information_ = solver_.observed_information() + weight_ * added_.curvature;
    const arma::mat exact = with_barrier(information_);
    if (!use(definite_metric(runtime_, exact, kRidge)))
      metric_ = reflected_metric(runtime_, exact, metric_);
    is_exact_ = true;
  }

  // Sets the step, or else says why there is none.
  std::optional<Ending> choose_step(const Goal& goal) {
    constexpr double kSlow = 0.15;  // a ratio of decrements
    constexpr std::size_t kPatience = 12;
    point_.add_jacobians(parameters_);
    added_ = barrier_.expand(point_);
    is_exact_ = false;
    const bool is_secant = !moved_.is_empty() && use_secant();
    if (!is_secant && !use_average()) return Ending::stalled;
    if (result_.deltas.empty()) {
      // The barrier is light beside the gain to be had, yet keeps the first steps off the boundary.
      weight_ = std::clamp(0.01 * set_step(), 2e-3, weight_);
      use(nearest_metric(runtime_, with_barrier(information_)));
    }
    double decrement = set_step();
    const bool is_last_weight = weight_ <= goal.weight;
    const bool is_slow = decrement > kSlow * promised_ && result_.deltas.size() > 1 &&
                         (decrement < kNear || result_.deltas.size() > kPatience);
    if (is_slow || (goal.is_final && is_last_weight && decrement <= goal.decrement)) {
      if (is_secant && !use_average()) return Ending::stalled;
      use_exact();
      decrement = set_step();
    }
    if (is_last_weight && metric_.escape.is_empty()) {
      if (decrement <= goal.decrement) return Ending::converged;
      if (is_exact_ && decrement < noise() && decrement > 0.5 * least_decrement_) {
        return Ending::rounding_floor;
      }
      least_decrement_ = std::min(least_decrement_, decrement);
    }
    lighten_barrier(decrement, goal);
    if (promised_ < kNear || is_exact_) longest_ = 1.0;
    return std::nullopt;
  }

  // The metric keeps the old weight, so that the step follows the maximum as the barrier lightens.
  void lighten_barrier(const double decrement, const Goal& goal) {
    const double before = weight_;
    weight_ = std::min(before, std::max({goal.weight, 0.01 * before, 0.1 * decrement}));
    least_share_ = 0.2 * weight_ / before;
    promised_ = set_step();
    if (!metric_.escape.is_empty()) {
      step_ += (inner(metric_.escape, whole_gradient()) < 0.0 ? -0.5 : 0.5) * metric_.escape;
    }
  }

  // The rounding error of the log-likelihood.
  double noise() const {
    const double size = std::abs(result_.loglik) + solver_.records() * result_.condition;
    return 1e-9 + 100.0 * std::numeric_limits<double>::epsilon() * size;
  }

  std::optional<Ending> take_step(const Goal& goal) {
    constexpr int kMostHalvings = 60;
    constexpr double kCollapse = 1e-13;
    if (static_cast<int>(result_.deltas.size()) >= goal.iterations)
      return Ending::out_of_iterations;
    const double height = result_.loglik + barrier_.value(point_, weight_) - noise();
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      const double length = std::ldexp(longest_, -halvings);
      Point next(parameters_, point_.theta + length * step_);
      if (!barrier_.keeps(point_, next, least_share_)) continue;
      const std::optional<Likelihood> found = solver_.move_to(next);
      if (!found) continue;
      const double gain = found->loglik + barrier_.value(next, weight_) - height;
      if (!(gain >= 0.1 * length * promised_)) continue;
      futile_steps_ = halvings > 0 && gain < 2.0 * noise() ? futile_steps_ + 1 : 0;
      // From a variance that is far too small, the average information only doubles it.
      longest_ = promised_ > kNear && gain > 0.6 * promised_ && length >= 1.0 ? 2.0 : 1.0;
      const bool is_settled = length == 1.0 && promised_ < kNear && metric_.escape.is_empty();
      moved_ = is_settled ? step_ : arma::vec();
      point_ = std::move(next);
      accept(found);
      result_.deltas.push_back(length * std::sqrt(2.0 * promised_ / solver_.records()));
      result_.logliks.push_back(result_.loglik);
      const bool has_collapsed = weight_ > 1e-3 && barrier_.least_distance(point_) < kCollapse;
      if (has_collapsed || (promised_ > 0.01 && result_.condition > most_condition_)) {
        return Ending::singular;
      }
      if (futile_steps_ < 3) return std::nullopt;
      break;
    }
    return weight_ <= 100 * goal.weight && promised_ < 1e-5 ? Ending::rounding_floor
                                                            : Ending::stalled;
  }

  bool leads_to(const Ascent& other) const {
    if (!other.has_converged() || result_.loglik > other.result_.loglik) return false;
    const arma::mat gap = (point_.theta + step_ - other.point_.theta).t();
    return congruence(runtime_, gap, other.data_.average_information)(0) < options_.nearby &&
           congruence(runtime_, gap, data_.average_information)(0) < options_.nearby;
  }

  void finish(const Ending ending, const Goal& goal) {
    // The Hessian's condition is the square of the covariance's.
    constexpr double kTooIllConditioned = 1e6;
    const bool is_singular = ending == Ending::stalled && result_.condition > kTooIllConditioned;
    result_.ending = is_singular ? Ending::singular : ending;
    if (!has_converged() || !goal.is_final) return;
    if (!is_exact_ || futile_steps_ > 0) {
      solver_.move_to(point_);
      point_.add_jacobians(parameters_);
      added_ = barrier_.expand(point_);
      use_average();
      use_exact();
    }
    result_.axes = metric_.axes;
    result_.last_step = -weight_ * metric_.solve(runtime_, added_.barrier.gradient);
    result_.ranks_lost = barrier_.ranks_lost(point_, result_.last_step);
  }

  const Runtime& runtime_;
  Solver& solver_;
  const Parameters& parameters_;
  const Barrier& barrier_;
  const OptimiserOptions& options_;

  Optimum result_;
  Point point_;
  double weight_;  // of the barrier
  Gradient data_;
  Barrier::Expansion added_;
  arma::mat information_;  // the average or the exact one, and any corrections since
  Metric metric_;
  bool is_exact_ = false;  // whether the metric is from the exact Hessian at this point
  arma::vec step_;
  arma::vec moved_;       // the last step, if it was a whole one near a maximum
  double longest_ = 1.0;  // the multiple of the step to try first
  double most_condition_ = 0.0;
  double promised_ = arma::datum::inf;  // the step's decrement
  double least_decrement_ = arma::datum::inf;
  double least_share_ = 0.0;  // of each distance from the boundary that the step must leave
  int futile_steps_ = 0;
};

}  // namespace

// Local maxima are told apart long before they are located, so only the best is run to the end.
Optimum maximise(const Runtime& runtime, Solver& solver, const Parameters& parameters,
                 const arma::mat& starts, const OptimiserOptions& options) {
  constexpr double kRough = 1e-4;
  constexpr int kTrialIterations = 50;
  constexpr double kDistinct = 0.01;  // in log-likelihood
  const double decrement =
      options.is_rough ? kRough
                       : 0.5 * static_cast<double>(solver.records()) * options.tol * options.tol;
  const Goal goal{decrement, std::clamp(decrement, 1e-8, kRough), options.maxit, !options.is_rough};
  const Goal trial{kRough, kRough, std::min(options.maxit, kTrialIterations), false};
  const Barrier barrier(runtime, parameters, static_cast<double>(solver.records()));
  std::vector<Ascent> ascents;
  for (arma::uword k = 0; k < starts.n_cols; ++k) {
    // A heavy barrier is quicker, but would draw every start to the same maximum.
    Ascent ascent(runtime, solver, parameters, barrier, options, starts.col(k), k == 0 ? 1.0 : 0.1);
    if (ascent.run(starts.n_cols == 1 ? goal : trial, ascents))
      ascents.push_back(std::move(ascent));
  }
  std::vector<Ascent*> ranking;
  ranking.reserve(ascents.size());
  for (Ascent& ascent : ascents) ranking.push_back(&ascent);
  const auto standing = [](const Ascent* const ascent) {
    return std::pair(ascent->result().ending != Ending::singular, ascent->result().loglik);
  };
  const auto rank = [&] {
    std::stable_sort(
        ranking.begin(), ranking.end(),
        [&](const Ascent* const a, const Ascent* const b) { return standing(a) > standing(b); });
  };
  rank();
  for (std::size_t turn = 0; starts.n_cols > 1 && turn < ranking.size(); ++turn) {
    if (ranking[0]->result().ending == Ending::singular) break;
    ranking[0]->run(goal, {});
    if (ranking[0]->result().ending != Ending::singular) break;
    rank();
  }
  Optimum best = ranking[0]->result();
  for (const Ascent* const other : ranking) {
    const double height = other->result().loglik;
    if (other->result().ending == Ending::singular) {
      best.singular_height = std::max(best.singular_height, height);
    } else if (other->has_converged() && height < best.loglik - kDistinct) {
      best.next_maximum = std::max(best.next_maximum, height);
    }
  }
  if (best.axes.is_empty()) solver.move_to(Point(parameters, best.theta));
  return best;
}

}  // namespace matstein
