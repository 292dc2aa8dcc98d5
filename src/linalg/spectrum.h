// Eigenvalues and eigenvectors of a symmetric matrix, for orders at which LAPACK would keep an
// interrupt waiting. Reflections make it tridiagonal, and the implicit QR iteration diagonal.
#ifndef MATSTEIN_LINALG_SPECTRUM_H
#define MATSTEIN_LINALG_SPECTRUM_H

#include "linalg/dense.h"

namespace matstein {

struct Spectrum {
  arma::vec values;   // largest first
  arma::mat vectors;  // empty unless asked for
};

// Reads the lower triangle, which must be finite.
Spectrum spectrum_of(const Runtime& runtime, arma::mat symmetric, bool with_vectors);

}  // namespace matstein

#endif
