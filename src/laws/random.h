// R's generator, so that set.seed() decides every draw. Never use it on a worker thread.
#ifndef MATSTEIN_LAWS_RANDOM_H
#define MATSTEIN_LAWS_RANDOM_H

#include <algorithm>

#include "linalg/armadillo.h"
#include "linalg/runtime.h"

namespace matstein {

class Random {
 public:
  explicit Random(const Runtime& runtime) : runtime_(runtime) {}

  double normal() const { return R::norm_rand(); }
  double uniform() const { return R::unif_rand(); }
  double chi_squared(const double df) const { return R::rchisq(df); }

  void fill_normal(double* const values, const Index count) const {
    constexpr Index kBetweenChecks = 65536;
    for (Index first = 0; first < count; first += kBetweenChecks) {
      runtime_.checkpoint();
      std::generate_n(values + first, std::min(kBetweenChecks, count - first), R::norm_rand);
    }
  }

 private:
  const Runtime& runtime_;
};

}  // namespace matstein

#endif
