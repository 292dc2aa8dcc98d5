#include "linalg/spectrum.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

#include "linalg/reflector.h"

namespace matstein {
namespace {

struct Tridiagonal {
  arma::vec diagonal;
  arma::vec below;
};

struct Rotation {
  double cosine;
  double sine;
};

// Rotations of each line with the next, from the line `first` on.
struct Sweep {
  Index first;
  std::vector<Rotation> rotations;
};

// A reflection of both sides subtracts v w' + w v'. That is put off until the next one reads the
// matrix, so that each makes one pass over it. The reflectors' vectors are left in `a`.
Tridiagonal tridiagonalise(const Runtime& runtime, arma::mat& a,
                           std::vector<Reflector>& reflectors) {
  const Index order = a.n_rows;
  Tridiagonal result{arma::vec(order), arma::vec(order, arma::fill::zeros)};
  arma::mat v_w(order, 2, arma::fill::zeros);
  arma::mat w_v = v_w;
  arma::vec image(order);
  const auto catch_up = [&](const Index row, const Index col) {
    runtime.kernels().multiply({order,
                                1,
                                2,
                                view(v_w),
                                {w_v.memptr() + col, order},
                                {a.colptr(col), order},
                                Shape::full,
                                Update::subtract,
                                row});
  };
  for (Index k = 0; k < order; ++k) {
    catch_up(k, k);
    result.diagonal[k] = a.at(k, k);
    const Index next = k + 1;
    const Index size = order - next;
    if (size == 0) break;
    const Reflector& h = reflectors.emplace_back(Reflector::of(a.colptr(k) + next, size));
    result.below[k] = h.image;
    constexpr double kFlopsPerEntry = 40.0;  // memory, not arithmetic, sets the pace
    runtime.for_each(Chunks(size, kFlopsPerEntry * static_cast<double>(size)), [&](Range range) {
      for (Index j = next + range.first; j < next + range.last; ++j) {
        catch_up(next, j);
        image[j] = h.tau * inner(a.colptr(j) + next, h.v, size);
      }
    });
    const double overlap = 0.5 * h.tau * inner(&image[next], h.v, size);
    for (Index i = next; i < order; ++i) {
      v_w.at(i, 0) = w_v.at(i, 1) = h.v[i - next];
      v_w.at(i, 1) = w_v.at(i, 0) = image[i] - overlap * h.v[i - next];
    }
  }
  return result;
}

// One QR step on the lines from `first` to `last`, with Wilkinson's shift.
Sweep chase_bulge(Tridiagonal& t, const Index first, const Index last) {
  arma::vec& d = t.diagonal;
  arma::vec& e = t.below;
  const double half_gap = 0.5 * (d[last - 1] - d[last]);
  const double radius = std::copysign(std::hypot(half_gap, e[last - 1]), half_gap);
  double kept = d[first] - d[last] + e[last - 1] * e[last - 1] / (half_gap + radius);
  double bulge = e[first];
  Sweep sweep{first, {}};
  sweep.rotations.reserve(last - first);
  for (Index k = first; k < last; ++k) {
    const double length = std::hypot(kept, bulge);
    const bool has_vanished = length < std::numeric_limits<double>::min();
    const double c = has_vanished ? 1.0 : kept / length;
    const double s = has_vanished ? 0.0 : bulge / length;
    sweep.rotations.push_back({c, s});
    if (k > first) e[k - 1] = length;
    const double mixed = s * (d[k + 1] - d[k]) + 2.0 * c * e[k];
    d[k] += s * mixed;
    d[k + 1] -= s * mixed;
    kept = e[k] = c * mixed - e[k];
    if (k + 1 == last) break;
    bulge = s * e[k + 1];
    e[k + 1] *= c;
  }
  return sweep;
}

// Leaves the eigenvalues on the diagonal. `sweeps` may be null.
void diagonalise(const Runtime& runtime, Tridiagonal& t, std::vector<Sweep>* const sweeps) {
  constexpr Index kMostSweepsPerLine = 30;
  const Index order = t.diagonal.n_elem;
  const double negligible = std::numeric_limits<double>::epsilon() *
                            std::max(largest_magnitude(t.diagonal.memptr(), order),
                                     largest_magnitude(t.below.memptr(), order));
  Index sweeps_left = kMostSweepsPerLine * order;
  for (Index last = order - 1; last > 0;) {
    Index first = last;
    while (first > 0 && std::abs(t.below[first - 1]) > negligible) --first;
    if (first == last) {
      --last;
      continue;
    }
    if (sweeps_left-- == 0) throw std::runtime_error("the eigenvalues did not converge");
    runtime.checkpoint();
    Sweep sweep = chase_bulge(t, first, last);
    if (sweeps != nullptr) sweeps->push_back(std::move(sweep));
  }
}

// The eigenvectors are the identity times every reflection and rotation. Each row of that product
// depends on no other, so a strip of rows can stay in cache from start to end.
constexpr Index kStrip = 3 * kLanes;

void reflect_strip(const Runtime& runtime, const Reflector& h, arma::mat& strip) {
  const Strided<double> tail{strip.colptr(strip.n_cols - h.size), kStrip};
  double overlaps[kStrip];
  runtime.kernels().multiply({kStrip, 1, h.size, {tail.data, kStrip}, {h.v, 1}, {overlaps, 0}});
  for (double& overlap : overlaps) overlap *= h.tau;
  runtime.kernels().multiply(
      {kStrip, h.size, 1, {overlaps, 0}, {h.v, 0}, tail, Shape::full, Update::subtract});
}

void rotate_strip(const Sweep& sweep, arma::mat& strip) {
  double* column = strip.colptr(sweep.first);
  for (const auto [c, s] : sweep.rotations) {
    for (Index i = 0; i < kStrip; ++i) {
      const double left = column[i];
      const double right = column[i + kStrip];
      column[i] = c * left + s * right;
      column[i + kStrip] = c * right - s * left;
    }
    column += kStrip;
  }
}

arma::mat eigenvectors(const Runtime& runtime, const std::vector<Reflector>& reflectors,
                       const std::vector<Sweep>& sweeps, const arma::uvec& ranking) {
  const Index order = ranking.n_elem;
  arma::mat vectors(order, order, arma::fill::none);
  const Chunks strips((order + kStrip - 1) / kStrip, 8.0 * kStrip * vectors.n_elem);
  runtime.for_each(strips, [&](const Range range) {
    for (Index row = range.first * kStrip; row < range.last * kStrip; row += kStrip) {
      const Index height = std::min(kStrip, order - row);
      arma::mat strip(kStrip, order, arma::fill::zeros);
      strip.diag(row).ones();
      for (const Reflector& reflector : reflectors) {
        runtime.checkpoint();
        reflect_strip(runtime, reflector, strip);
      }
      for (const Sweep& sweep : sweeps) {
        runtime.checkpoint();
        rotate_strip(sweep, strip);
      }
      for (Index j = 0; j < order; ++j) {
        std::copy_n(strip.colptr(ranking[j]), height, vectors.colptr(j) + row);
      }
    }
  });
  return vectors;
}

}  // namespace

Spectrum spectrum_of(const Runtime& runtime, arma::mat symmetric, const bool with_vectors) {
  mirror_lower(symmetric);
  if (!symmetric.is_finite()) throw std::overflow_error("a matrix is too large to represent");
  const double scale = std::max(largest_magnitude(symmetric.memptr(), symmetric.n_elem),
                                std::numeric_limits<double>::min());
  symmetric /= scale;
  std::vector<Reflector> reflectors;
  std::vector<Sweep> sweeps;
  Tridiagonal t = tridiagonalise(runtime, symmetric, reflectors);
  diagonalise(runtime, t, with_vectors ? &sweeps : nullptr);
  const arma::uvec ranking = arma::stable_sort_index(t.diagonal, "descend");
  return {scale * t.diagonal(ranking),
          with_vectors ? eigenvectors(runtime, reflectors, sweeps, ranking) : arma::mat()};
}

}  // namespace matstein
