// The covariance of records i and j, as a sum of terms. Each term is
//   scale_i scale_j [level_i = level_j] (the product of its components at i and j).
// Over a grid of records, that product is a Kronecker product.
#ifndef MATSTEIN_LIKELIHOOD_TERMS_H
#define MATSTEIN_LIKELIHOOD_TERMS_H

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "estimate/structures/lags.h"
#include "likelihood/parameters.h"

namespace matstein {

class Component {
 public:
  virtual ~Component() = default;

  virtual double value(const Point& point, Index i, Index j) const = 0;
  virtual void append_partials(const Point& point, Index i, Index j,
                               std::vector<Partial>& partials) const = 0;
  // Adds `weight` times the second derivatives.
  virtual void add_curvature(const Point& point, Index i, Index j, double weight,
                             Curvature& sums) const = 0;

  // Appends all that the component reads of a record. The first number is its position.
  virtual void describe(Index i, std::vector<double>& key) const = 0;
  virtual double position(Index i) const = 0;
};

// z_i' F z_j for a factor F. Each record has `width` entries of z, at `rows` of F that count from
// 1. A residual's z picks one row, and a random effect's holds its covariates.
class Loaded final : public Component {
 public:
  Loaded(const Index factor, const Index width, const int* const rows, const double* const loadings)
      : factor_(factor), width_(width), rows_(rows), loadings_(loadings) {}

  double value(const Point& point, const Index i, const Index j) const override {
    double sum = 0.0;
    for_each_entry(i, j, [&](const Index row, const Index col, const double product) {
      sum += product * point.factors[factor_].at(row, col);
    });
    return sum;
  }

  void append_partials(const Point& point, const Index i, const Index j,
                       std::vector<Partial>& partials) const override {
    for_each_entry(i, j, [&](const Index row, const Index col, const double product) {
      point.jacobians[factor_].for_each(row, col, [&](const Partial& partial) {
        partials.push_back({partial.parameter, product * partial.value});
      });
    });
  }

  void add_curvature(const Point& /*point*/, const Index i, const Index j, const double weight,
                     Curvature& sums) const override {
    for_each_entry(i, j, [&](const Index row, const Index col, const double product) {
      sums.against[factor_].at(row, col) += weight * product;
    });
  }

  void describe(const Index i, std::vector<double>& key) const override {
    for (Index u = i * width_; u < (i + 1) * width_; ++u) {
      key.push_back(rows_[u]);
      if (loadings_ != nullptr) key.push_back(loadings_[u]);
    }
  }

  double position(const Index i) const override { return rows_[i * width_]; }

 private:
  template <typename Visit>
  void for_each_entry(const Index i, const Index j, const Visit& visit) const {
    if (loadings_ == nullptr) return visit(rows_[i] - 1, rows_[j] - 1, 1.0);
    for (Index u = i * width_; u < (i + 1) * width_; ++u) {
      for (Index w = j * width_; w < (j + 1) * width_; ++w) {
        const double product = loadings_[u] * loadings_[w];
        if (product != 0.0) visit(rows_[u] - 1, rows_[w] - 1, product);
      }
    }
  }

  Index factor_;
  Index width_;
  const int* rows_;
  const double* loadings_;  // null where each record picks one row
};

// rho^|t_i - t_j| at each record's own time, where the factor would have a row for every record.
class Serial final : public Component {
 public:
  Serial(const int parameter, const double* const times) : parameter_(parameter), times_(times) {}

  double value(const Point& point, const Index i, const Index j) const override {
    return derivative(point, i, j, 0);
  }

  void append_partials(const Point& point, const Index i, const Index j,
                       std::vector<Partial>& partials) const override {
    if (times_[i] != times_[j]) partials.push_back({parameter_, derivative(point, i, j, 1)});
  }

  void add_curvature(const Point& point, const Index i, const Index j, const double weight,
                     Curvature& sums) const override {
    sums.matrix.at(parameter_, parameter_) += weight * derivative(point, i, j, 2);
  }

  void describe(const Index i, std::vector<double>& key) const override {
    key.push_back(times_[i]);
  }
  double position(const Index i) const override { return times_[i]; }

 private:
  double derivative(const Point& point, const Index i, const Index j, const int times) const {
    return lag_derivative(point.theta[parameter_], std::abs(times_[i] - times_[j]), times);
  }

  int parameter_;
  const double* times_;
};

// K_ij at the records' levels, which count from 1, for a known matrix K.
class Relation final : public Component {
 public:
  // By columns. A sparse matrix has the `rows` of column j from starts[j] up to starts[j + 1].
  struct Entries {
    Index order;
    const double* values;
    const int* starts;  // null if it is dense
    const int* rows;
  };

  Relation(const Entries& entries, const int* const levels) : entries_(entries), levels_(levels) {}

  double value(const Point& /*point*/, const Index i, const Index j) const override {
    const int row = levels_[i] - 1;
    const int col = levels_[j] - 1;
    if (entries_.starts == nullptr) return entries_.values[row + col * entries_.order];
    const int* const last = entries_.rows + entries_.starts[col + 1];
    const int* const found = std::lower_bound(entries_.rows + entries_.starts[col], last, row);
    return found != last && *found == row ? entries_.values[found - entries_.rows] : 0.0;
  }

  void append_partials(const Point& /*point*/, Index /*i*/, Index /*j*/,
                       std::vector<Partial>& /*partials*/) const override {}
  void add_curvature(const Point& /*point*/, Index /*i*/, Index /*j*/, double /*weight*/,
                     Curvature& /*sums*/) const override {}

  void describe(const Index i, std::vector<double>& key) const override {
    key.push_back(levels_[i]);
  }
  double position(const Index i) const override { return levels_[i]; }

 private:
  Entries entries_;
  const int* levels_;
};

struct Term {
  const double* scales;  // null for ones; a record with 0 is not in the term
  const int* levels;     // from 1
  std::vector<std::unique_ptr<const Component>> components;

  double scale(const Index i) const { return scales == nullptr ? 1.0 : scales[i]; }
};

using Terms = std::vector<Term>;

}  // namespace matstein

#endif
