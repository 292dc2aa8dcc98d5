// The one way in to Armadillo, so that every file sees the same configuration.
#ifndef MATSTEIN_LINALG_ARMADILLO_H
#define MATSTEIN_LINALG_ARMADILLO_H

// Not Lightest: in older releases it uses the Rcpp sugar that it leaves out, which Clang refuses.
#include <RcppArmadillo/Lighter>

#endif
