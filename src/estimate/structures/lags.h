// The correlation of AR(1) across a lag that need not be whole.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_LAGS_H
#define MATSTEIN_ESTIMATE_STRUCTURES_LAGS_H

#include <cmath>

namespace matstein {

// rho^lag, differentiated so many `times` by rho. Where that is infinite at rho = 0, it gives 0.
inline double lag_derivative(const double rho, const double lag, const int times) {
  if (times == 0) return rho == 0.0 && lag < 0.0 ? 0.0 : std::pow(rho, lag);
  return lag == 0.0 ? 0.0 : lag * lag_derivative(rho, lag - 1.0, times - 1);
}

}  // namespace matstein

#endif
