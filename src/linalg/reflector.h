// Householder's reflection I - tau v v', which takes a vector to a multiple of the first axis.
#ifndef MATSTEIN_LINALG_REFLECTOR_H
#define MATSTEIN_LINALG_REFLECTOR_H

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/dense.h"

namespace matstein {

struct Reflector {
  const double* v;
  Index size;
  double tau;
  double image;  // the one entry that is left of the vector

  // Overwrites the vector with v, which must then outlive the reflector.
  static Reflector of(double* const vector, const Index size) {
    using Limits = std::numeric_limits<double>;
    const double head = vector[0];
    const double tail = euclidean_norm(vector + 1, size - 1);
    vector[0] = 1.0;
    // A tail this small has lost digits to underflow, and would not give a reflection.
    if (tail < Limits::min() / Limits::epsilon()) return {vector, size, 0.0, head};
    const double image = -std::copysign(std::hypot(head, tail), head);
    const double tau = 1.0 - head / image;
    const double scale = -1.0 / image / tau;
    std::transform(vector + 1, vector + size, vector + 1,
                   [=](const double entry) { return entry * scale; });
    return {vector, size, tau, image};
  }

  void reflect(const Runtime& runtime, double* const vector) const {
    add_multiple(runtime, vector, -tau * inner(v, vector, size), v, size);
  }
};

}  // namespace matstein

#endif
