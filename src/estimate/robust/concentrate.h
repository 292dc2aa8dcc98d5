// Local search for the subset of a pool whose fit has the least determinant, on one thread.
#ifndef MATSTEIN_ESTIMATE_ROBUST_CONCENTRATE_H
#define MATSTEIN_ESTIMATE_ROBUST_CONCENTRATE_H

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "estimate/cell_summary.h"
#include "estimate/sources/panel_source.h"
#include "estimate/sweep.h"

namespace matstein {

// Positions in the sample's array, from 0.
using Subset = std::vector<int>;

// The observations that a search chooses among, in rising order, and how many it keeps.
struct Pool {
  Subset members;
  Index kept;
};

inline Sample view_of(const Sample& sample, const Subset& subset) {
  return {sample.data, sample.rows, sample.cols, static_cast<Index>(subset.size()), subset.data()};
}

// Keeps a singular scatter matrix just positive definite. Observations on a subspace then have a
// very low determinant and draw in the others on it, so that the search ends at the exact fit.
class Cushion final : public StructureStep {
 public:
  explicit Cushion(const Factor& typical) : variances_(typical.matrix().diag()) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    constexpr double kShare = 1e-11;
    for (arma::uword i = 0; i < scatter.n_rows; ++i) {
      double& variance = scatter.at(i, i);
      variance = variance > 0.0 ? variance * (1.0 + kShare) : variances_[i] * kShare * kShare;
    }
    return scatter;
  }

 private:
  arma::vec variances_;
};

// Every step is affine equivariant, given a start that is. Each throws Breakdown if values
// overflow.
class Concentration {
 public:
  Concentration(const Runtime& runtime, const Sample& sample, const Pool& pool,
                const Estimate& start)
      : runtime_(runtime), sample_(sample), pool_(pool), start_(start), estimate_(start) {}

  const Subset& subset() const { return subset_; }
  const Estimate& estimate() const { return estimate_; }
  bool is_singular() const { return is_singular_; }

  // An upper bound on the subset's log determinant, which more sweeps tighten.
  double objective() const { return estimate_.log_det(); }

  void fit(Subset subset, const int sweeps) {
    subset_ = std::move(subset);
    const Sample chosen = view_of(sample_, subset_);
    std::optional<CellSummary> cells = summarise_complete(runtime_, chosen);
    if (!cells) throw Breakdown(Side::rows, {});
    const PanelSource source(runtime_, chosen, std::move(cells->centre));
    is_singular_ = false;
    for (int k = 0; k < sweeps; ++k) {
      try {
        sweep(runtime_, source, model_, estimate_);
      } catch (const Breakdown&) {
        is_singular_ = true;
        sweep(runtime_, source, cushioned_model(), estimate_);
      }
    }
  }

  // Keeps the nearest observations and sweeps once, neither of which can raise the objective.
  // Stops early if the subset stays.
  void concentrate(const int most_steps) {
    for (int step = 0; step < most_steps; ++step) {
      Subset nearest = nearest_members();
      const bool has_moved = nearest != subset_;
      fit(std::move(nearest), 1);
      if (!has_moved) return;
    }
  }

  // A fit draws its own observations near, so with many parameters almost any subset stays as it
  // is. Exchanges of one member for another lead on from there.
  void descend() {
    settle();
    for (Index k = 0; k < pool_.kept && !is_singular_ && exchange(); ++k) settle();
  }

 private:
  static constexpr int kMostSteps = 200;

  Model plain_model() const {
    return {{}, {}, std::make_unique<MeanModel>(runtime_, arma::mat(), arma::mat(), arma::mat())};
  }

  Model cushioned_model() const {
    Model model = plain_model();
    model.rows.steps.push_back(std::make_unique<Cushion>(start_.psi));
    model.cols.steps.push_back(std::make_unique<Cushion>(start_.sigma));
    return model;
  }

  // In log-likelihood, so free of units.
  double negligible_change() const { return 1e-3 / static_cast<double>(pool_.kept); }

  void settle() {
    concentrate(kMostSteps);
    for (int step = 0; step < kMostSteps && !is_singular_; ++step) {
      const double before = objective();
      fit(subset_, 1);
      if (before - objective() < negligible_change()) return;
    }
  }

  // Tries the furthest members against the nearest of the rest, and takes the first gain.
  bool exchange() {
    constexpr std::array<std::pair<Index, Index>, 6> kRanks{
        {{0, 0}, {0, 1}, {1, 0}, {1, 1}, {0, 2}, {2, 0}}};
    std::vector<std::pair<double, int>> inside;
    std::vector<std::pair<double, int>> outside;
    for (const auto& [distance, position] : ranked_) {
      const bool is_inside = std::binary_search(subset_.begin(), subset_.end(), position);
      (is_inside ? inside : outside).emplace_back(is_inside ? -distance : distance, position);
    }
    std::sort(inside.begin(), inside.end());
    std::sort(outside.begin(), outside.end());
    const Subset held = subset_;
    const Estimate before = estimate_;
    for (const auto& [leaving, joining] : kRanks) {
      if (joining >= static_cast<Index>(outside.size())) continue;
      Subset trial = held;
      std::replace(trial.begin(), trial.end(), inside.at(leaving).second, outside[joining].second);
      std::sort(trial.begin(), trial.end());
      fit(std::move(trial), 2);
      if (objective() < before.log_det() - negligible_change()) return true;
      estimate_ = before;
    }
    subset_ = held;
    return false;
  }

  Subset nearest_members() {
    const Sample all = view_of(sample_, pool_.members);
    std::vector<double> distances(all.count);
    squared_distances(runtime_, all, whitening(all, estimate_.mean, estimate_.psi, estimate_.sigma),
                      distances.data());
    ranked_.resize(all.count);
    for (Index k = 0; k < all.count; ++k) {
      // NaN means that the distance overflowed.
      ranked_[k] = {std::isnan(distances[k]) ? arma::datum::inf : distances[k], pool_.members[k]};
    }
    std::vector<std::pair<double, int>> order = ranked_;
    const auto last = order.begin() + (pool_.kept - 1);
    std::nth_element(order.begin(), last, order.end());
    Subset nearest;
    nearest.reserve(pool_.kept);
    for (const auto& member : ranked_) {
      if (member <= *last) nearest.push_back(member.second);
    }
    return nearest;
  }

  const Runtime& runtime_;
  Sample sample_;
  const Pool& pool_;
  const Estimate& start_;
  Model model_ = plain_model();
  Estimate estimate_;
  Subset subset_;
  bool is_singular_ = false;
  std::vector<std::pair<double, int>> ranked_;  // each member's latest distance, and its position
};

}  // namespace matstein

#endif
