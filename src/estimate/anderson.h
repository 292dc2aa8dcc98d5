// Anderson acceleration of a fixed-point iteration: the next point is the mix of
// the last few images whose residuals come nearest to cancelling.
#ifndef MATSTEIN_ESTIMATE_ANDERSON_H
#define MATSTEIN_ESTIMATE_ANDERSON_H

#include <cmath>
#include <deque>
#include <optional>
#include <utility>

#include "linalg/factor.h"

namespace matstein {

class Anderson {
 public:
  // Records an image and its residual, and keeps enough for the next mix to have `depth` changes.
  // Empty until there is something to mix.
  std::optional<arma::vec> extrapolate(const Runtime& runtime, arma::vec image, arma::vec residual,
                                       const Index depth) {
    if (!image_.is_empty()) remember(image, residual);
    image_ = std::move(image);
    residual_ = std::move(residual);
    for (; !changes_.empty(); changes_.pop_front()) {
      const std::optional<arma::vec> weights = least_squares(runtime);
      if (!weights) continue;
      arma::vec mixed = mix(*weights);
      // The oldest change makes way now, so that it is not held through the next pass.
      if (static_cast<Index>(changes_.size()) >= depth) changes_.pop_front();
      return mixed;
    }
    return std::nullopt;
  }

  // Where the plain iteration would have gone.
  const arma::vec& last_image() const { return image_; }

  void forget_changes() { changes_.clear(); }

 private:
  // Scaled so that the change in the residual has length one.
  struct Change {
    arma::vec image;
    arma::vec residual;
  };

  void remember(const arma::vec& image, const arma::vec& residual) {
    residual_ = residual - residual_;
    const double length = std::sqrt(inner(residual_, residual_));
    if (!(length > 0.0)) return;
    residual_ /= length;
    image_ = (image - image_) / length;
    changes_.push_back({std::move(image_), std::move(residual_)});
  }

  // Empty if the changes are so nearly dependent that the weights would be noise.
  std::optional<arma::vec> least_squares(const Runtime& runtime) const {
    constexpr double kMostCondition = 1e10;
    const auto size = static_cast<Index>(changes_.size());
    arma::mat gram(size, size);
    arma::vec overlaps(size);
    for (Index j = 0; j < size; ++j) {
      overlaps[j] = inner(changes_[j].residual, residual_);
      for (Index i = j; i < size; ++i)
        gram(i, j) = inner(changes_[i].residual, changes_[j].residual);
    }
    const std::optional<Factor> factor = Factor::of(runtime, std::move(gram));
    if (!factor || factor->condition() > kMostCondition) return std::nullopt;
    return arma::vec(times(runtime, factor->inverse(runtime), overlaps));
  }

  arma::vec mix(const arma::vec& weights) const {
    arma::vec mixed = image_;
    for (arma::uword j = 0; j < weights.n_elem; ++j) mixed -= weights[j] * changes_[j].image;
    return mixed;
  }

  arma::vec image_;
  arma::vec residual_;
  std::deque<Change> changes_;
};

}  // namespace matstein

#endif
