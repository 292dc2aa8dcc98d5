// Mehler's formula, P_t h(X) = E h(X cos a + Z sin a) with cos a = exp(-t), and its
// integral over time. Each result has one term for each antithetic pair of draws, so
// that the terms' mean is the value and their spread is its Monte Carlo error.
#ifndef MATSTEIN_STEIN_SEMIGROUP_H
#define MATSTEIN_STEIN_SEMIGROUP_H

#include <cmath>

#include "stein/test_function.h"

namespace matstein {

inline arma::vec mehler_terms(const TestFunction& h, const double* const x, const Sample& draws,
                              const double cosine, const double sine) {
  const arma::vec values =
      evaluate(h, draws.rows, draws.cols, 2 * draws.count, [&](const Index k, double* const to) {
        const double* const z = draws.observation(k % draws.count);
        const double noise = k < draws.count ? sine : -sine;
        for (Index cell = 0; cell < draws.cells(); ++cell) {
          to[cell] = cosine * x[cell] + noise * z[cell];
        }
      });
  return 0.5 * (values.head(draws.count) + values.tail(draws.count));
}

// Minus the integral of (P_t h - E h) tan a over 0 < a < pi / 2. `at_rest` holds the terms
// of E h from the same draws, whose error then cancels where the tangent is large.
inline arma::vec solution_terms(const TestFunction& h, const double* const x, const Sample& draws,
                                const arma::vec& at_rest, const arma::vec& angles,
                                const arma::vec& weights) {
  arma::vec terms(draws.count, arma::fill::zeros);
  for (arma::uword node = 0; node < angles.n_elem; ++node) {
    const double angle = angles[node];
    terms -= weights[node] * std::tan(angle) *
             (mehler_terms(h, x, draws, std::cos(angle), std::sin(angle)) - at_rest);
  }
  return terms;
}

}  // namespace matstein

#endif
