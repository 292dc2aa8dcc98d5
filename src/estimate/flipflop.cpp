#include "estimate/flipflop.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "estimate/anderson.h"
#include "estimate/coordinates.h"

namespace matstein {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

void move_scale_to_psi(Estimate& estimate, const double scale) {
  estimate.sigma.rescale(1.0 / scale);
  estimate.psi.rescale(scale);
}

double relative_change(const arma::mat& before, const arma::mat& after) {
  const arma::mat change = after - before;
  return std::sqrt(inner(change, change) / std::max(1.0, inner(before, before)));
}

bool psi_determines_next(const ScatterSource& source, const Model& model) {
  const auto is_iterative = [](const auto& step) { return step->is_iterative(); };
  return !source.is_iterative() && !model.mean->depends_on_factors() &&
         std::none_of(model.cols.steps.begin(), model.cols.steps.end(), is_iterative);
}

// EM has many slow directions, so it keeps a long history. That history costs order^2 doubles a
// step, so it is short for a large factor unless convergence is slow.
Index anderson_depth(const ScatterSource& source, const Estimate& estimate, const int iteration) {
  constexpr Index kLargeOrder = 100;
  if (source.is_iterative()) return 10;
  return estimate.psi.order() > kLargeOrder && iteration < 10 ? 2 : 5;
}

class Loop {
 public:
  Loop(const Runtime& runtime, const ScatterSource& source, const Model& model, Estimate start,
       const Options& options)
      : runtime_(runtime),
        source_(source),
        model_(model),
        options_(options),
        fit_{std::move(start)},
        is_whole_(!psi_determines_next(source, model)),
        coordinates_(runtime, fit_.estimate, is_whole_) {}

  Fit run() && {
    try {
      iterate();
      finish();
    } catch (Breakdown& breakdown) {
      fit_.outcome = Outcome::breakdown;
      fit_.breakdown = std::move(breakdown);
    }
    return std::move(fit_);
  }

 private:
  struct Sweep {
    double loglik;
    double scale;  // what the normalisation moved from Sigma to Psi
    double delta;
    arma::vec image;
    arma::vec residual;
  };

  void iterate() {
    Anderson anderson;
    bool accelerates = options_.accelerate;
    bool is_extrapolated = false;
    for (int iteration = 1; iteration <= options_.max_iterations; ++iteration) {
      runtime_.checkpoint();
      Sweep step = is_extrapolated ? sweep_or_take_back(anderson) : sweep();
      record(step);
      if (fit_.outcome != Outcome::out_of_iterations) return;
      // The first step is too far from the fixed point to say anything about it.
      if (iteration == 1 || iteration == options_.max_iterations) continue;
      accelerates = accelerates && !is_wandering();
      is_extrapolated = false;
      if (!accelerates) continue;
      const std::optional<arma::vec> mixed =
          anderson.extrapolate(runtime_, std::move(step.image), std::move(step.residual),
                               anderson_depth(source_, fit_.estimate, iteration));
      is_extrapolated = mixed && coordinates_.move_to(*mixed, fit_.estimate);
      if (!is_extrapolated) anderson.forget_changes();
    }
  }

  Sweep sweep_or_take_back(Anderson& anderson) {
    try {
      Sweep step = sweep();
      if (is_progress(step)) return step;
    } catch (const Breakdown&) {
      // The extrapolation may be to blame. If it is not, the plain step fails too.
    }
    anderson.forget_changes();
    coordinates_.move_to(anderson.last_image(), fit_.estimate);
    return sweep();
  }

  // Without a likelihood to check it against, acceleration can cycle where plain steps converge.
  bool is_wandering() const {
    constexpr std::ptrdiff_t kPatience = 30;
    const std::vector<double>& deltas = fit_.deltas;
    return !options_.likelihood_ascends &&
           deltas.end() - std::min_element(deltas.begin(), deltas.end()) > kPatience;
  }

  bool is_progress(const Sweep& step) const {
    if (!options_.likelihood_ascends) return step.delta < 2.0 * fit_.deltas.back();
    const double last = fit_.logliks.back();
    const double noise = fit_.estimate.cells() * rounding_floor() + 8.0 * kEpsilon * std::abs(last);
    return step.loglik >= last - noise;
  }

  // One iteration: a sweep, the normalisation, and the size of the change.
  Sweep sweep() {
    Estimate& estimate = fit_.estimate;
    const std::optional<Estimate> before =
        options_.rule == StoppingRule::authors ? std::optional(estimate) : std::nullopt;
    arma::vec difference = -coordinates_.of(estimate);
    const double loglik = matstein::sweep(runtime_, source_, model_, estimate);
    const double scale = options_.working_scale.size_of(runtime_, estimate.sigma);
    move_scale_to_psi(estimate, scale);
    if (before) {
      const double delta =
          std::max(relative_change(before->psi.matrix(), estimate.psi.matrix()),
                   relative_change(before->sigma.matrix(), estimate.sigma.matrix()));
      return {loglik, scale, delta, {}, {}};
    }
    arma::vec image = coordinates_.of(estimate);
    difference += image;
    Coordinates::Step step = coordinates_.measure(std::move(difference), estimate);
    return {loglik, scale, step.size, std::move(image), std::move(step.whitened)};
  }

  // How far rounding alone can move the estimate, in whitened coordinates.
  double rounding_floor() const {
    const Estimate& estimate = fit_.estimate;
    const double conditions = estimate.psi.condition() + estimate.sigma.condition();
    double amplification =
        conditions * std::sqrt(estimate.cells()) + source_.extra_rounding(estimate);
    if (is_whole_) {
      // A mean far from zero is rounded by more than a standard deviation's last digit.
      const arma::vec row_scales = arma::sqrt(estimate.psi.matrix().diag());
      const arma::vec col_scales = arma::sqrt(estimate.sigma.matrix().diag());
      const arma::mat standardised =
          arma::abs(estimate.mean) / times_transposed(runtime_, row_scales, col_scales);
      amplification += standardised.max() * conditions;
    }
    return 8.0 * kEpsilon * amplification;
  }

  void record(const Sweep& step) {
    const bool has_stalled = options_.rule == StoppingRule::whitened && !fit_.deltas.empty() &&
                             step.delta >= fit_.deltas.back() && step.delta < rounding_floor();
    if (has_stalled) fit_.outcome = Outcome::rounding_floor;
    if (step.delta < options_.tolerance) fit_.outcome = Outcome::converged;
    moved_scale_ *= step.scale;
    fit_.deltas.push_back(step.delta);
    fit_.logliks.push_back(model_.is_weighted() ? arma::datum::nan : step.loglik);
    if (options_.after_iteration) options_.after_iteration(fit_.estimate, step.delta);
  }

  void finish() {
    Estimate& estimate = fit_.estimate;
    const bool is_exact = !model_.is_weighted() && !source_.is_iterative();
    fit_.loglik = is_exact ? fit_.logliks.back() : mean_log_likelihood(runtime_, source_, estimate);
    const Normalization& scale = options_.final_scale;
    if (scale.measure == options_.working_scale.measure) return;
    move_scale_to_psi(estimate, scale.measure == Normalization::Measure::none
                                    ? 1.0 / moved_scale_
                                    : scale.size_of(runtime_, estimate.sigma));
  }

  const Runtime& runtime_;
  const ScatterSource& source_;
  const Model& model_;
  const Options& options_;
  Fit fit_;
  bool is_whole_;
  Coordinates coordinates_;
  double moved_scale_ = 1.0;
};

}  // namespace

Fit flipflop(const Runtime& runtime, const ScatterSource& source, const Model& model,
             Estimate start, const Options& options) {
  return Loop(runtime, source, model, std::move(start), options).run();
}

}  // namespace matstein
