// The one way in to Armadillo, so that every file sees the same configuration.
#ifndef MATSTEIN_LINALG_ARMADILLO_H
#define MATSTEIN_LINALG_ARMADILLO_H

#include <RcppArmadillo/Lightest>

#endif
