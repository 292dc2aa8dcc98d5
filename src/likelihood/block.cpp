#include "likelihood/block.h"

#include <algorithm>

namespace matstein {
namespace {

// Multiplies each row by the Kronecker product of matrix_of(mode), in place if they are triangular.
template <typename Modes, typename MatrixOf>
void apply_modes(const Runtime& runtime, const Modes& modes, const MatrixOf& matrix_of,
                 const Shape shape, arma::mat& rows) {
  Index height = rows.n_rows;
  for (const auto& mode : modes) {
    const arma::mat& matrix = matrix_of(mode);
    const Index order = matrix.n_rows;
    arma::mat result;
    if (shape == Shape::full) result.set_size(arma::size(rows));
    double* const to = shape == Shape::full ? result.memptr() : rows.memptr();
    for (Index first = 0; first < static_cast<Index>(rows.n_elem); first += height * order) {
      runtime.multiply_on_threads({height,
                                   order,
                                   order,
                                   {rows.memptr() + first, height},
                                   view(matrix),
                                   {to + first, height},
                                   shape});
    }
    if (shape == Shape::full) rows = std::move(result);
    height *= order;
  }
}

arma::mat kronecker_product(const std::vector<arma::mat>& modes) {
  arma::mat product = modes[0];
  for (std::size_t k = 1; k < modes.size(); ++k) product = arma::kron(modes[k], product);
  return product;
}

// Of all the values but one or two.
double product_without(const std::vector<double>& values, const std::size_t one,
                       const std::size_t other) {
  double product = 1.0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (k != one && k != other) product *= values[k];
  }
  return product;
}

bool are_alike(const Component& component, const Index i, const Index j) {
  std::vector<double> one;
  std::vector<double> other;
  component.describe(i, one);
  component.describe(j, other);
  return one == other;
}

// Entries go to the row of the later position, which gathers a sparse derivative in few rows.
void add_partials(const Component& component, const Point& point, const std::vector<Index>& records,
                  Index i, Index j, const double weight, std::vector<Partial>& partials,
                  Derivatives& derivatives) {
  partials.clear();
  component.append_partials(point, records[i], records[j], partials);
  if (component.position(records[i]) < component.position(records[j])) std::swap(i, j);
  for (const Partial& partial : partials) {
    derivatives.add(partial.parameter, i, j, weight * partial.value);
  }
}

}  // namespace

double BlockFactor::log_det() const {
  double order = 1.0;
  double mean = 0.0;
  for (const Factor& mode : modes_) {
    order *= static_cast<double>(mode.order());
    mean += mode.log_det() / static_cast<double>(mode.order());
  }
  return order * mean;
}

double BlockFactor::condition() const {
  double product = 1.0;
  for (const Factor& mode : modes_) product *= mode.condition();
  return product;
}

void BlockFactor::whiten(const Runtime& runtime, arma::mat& rows) const {
  const auto whitener = [](const Factor& mode) -> const arma::mat& { return mode.whitener(); };
  apply_modes(runtime, modes_, whitener, Shape::lower_right, rows);
}

void BlockFactor::colour(const Runtime& runtime, arma::mat& rows) const {
  const auto root = [&](const Factor& mode) { return mode.root(runtime); };
  apply_modes(runtime, modes_, root, Shape::lower_right, rows);
}

BlockInverse::BlockInverse(const Runtime& runtime, const BlockFactor& factor) {
  for (const Factor& mode : factor.modes()) modes_.push_back(mode.inverse(runtime));
}

arma::mat BlockInverse::matrix() const { return kronecker_product(modes_); }

arma::mat BlockInverse::times(const Runtime& runtime, arma::mat rows) const {
  const auto itself = [](const arma::mat& mode) -> const arma::mat& { return mode; };
  apply_modes(runtime, modes_, itself, Shape::full, rows);
  return rows;
}

Block::Block(const Terms& terms, std::vector<Index> records) : records_(std::move(records)) {
  for (const Term& term : terms) {
    const auto is_held = [&](const Index record) { return term.scale(record) != 0.0; };
    if (std::any_of(records_.begin(), records_.end(), is_held)) terms_.push_back(&term);
  }
  grid_ = find_grid();
}

std::vector<Block::Mode> Block::find_grid() const {
  constexpr Index kLeastOrder = 32;  // below it, one product beats several small ones
  if (order() < kLeastOrder || terms_.size() != 1 || terms_[0]->components.size() < 2) return {};
  const Term& term = *terms_[0];
  for (const Index record : records_) {
    if (term.scale(record) != 1.0 || term.levels[record] != term.levels[records_[0]]) return {};
  }
  std::vector<Mode> grid;
  Index stride = 1;
  for (const auto& component : term.components) {
    Mode mode{component.get(), {records_[0]}};
    for (Index i = stride; i < order() && !are_alike(*component, records_[i], records_[0]);
         i += stride) {
      mode.records.push_back(records_[i]);
    }
    for (Index i = 0; i < order(); ++i) {
      const Index row = i / stride % static_cast<Index>(mode.records.size());
      if (!are_alike(*component, records_[i], mode.records[row])) return {};
    }
    stride *= static_cast<Index>(mode.records.size());
    grid.push_back(std::move(mode));
  }
  return stride == order() ? grid : std::vector<Mode>();
}

// Calls visit(term, i, j, scale, values) for each i >= j that a term links, with the product of
// their scales and the value of each component.
template <typename Visit>
void Block::for_each_pair(const Point& point, const Visit& visit) const {
  std::vector<double> values;
  for (const Term* const term : terms_) {
    values.resize(term->components.size());
    for (Index j = 0; j < order(); ++j) {
      for (Index i = j; i < order(); ++i) {
        if (term->levels[records_[i]] != term->levels[records_[j]]) continue;
        const double scale = term->scale(records_[i]) * term->scale(records_[j]);
        if (scale == 0.0) continue;
        for (std::size_t k = 0; k < values.size(); ++k) {
          values[k] = term->components[k]->value(point, records_[i], records_[j]);
        }
        visit(*term, i, j, scale, values);
      }
    }
  }
}

arma::mat Block::covariance(const Point& point) const {
  arma::mat sum(order(), order(), arma::fill::zeros);
  for_each_pair(point, [&](const Term& /*term*/, const Index i, const Index j, double product,
                           const std::vector<double>& values) {
    for (const double value : values) product *= value;
    sum.at(i, j) += product;
  });
  mirror_lower(sum);
  return sum;
}

std::optional<BlockFactor> Block::factorize(const Runtime& runtime, const Point& point) const {
  std::vector<arma::mat> matrices;
  for (const Mode& mode : grid_) {
    arma::mat& matrix = matrices.emplace_back(mode.records.size(), mode.records.size());
    for (arma::uword j = 0; j < matrix.n_cols; ++j) {
      for (arma::uword i = 0; i < matrix.n_rows; ++i) {
        matrix.at(i, j) = mode.component->value(point, mode.records[i], mode.records[j]);
      }
    }
  }
  if (!is_grid()) matrices.push_back(covariance(point));
  std::vector<Factor> modes;
  for (arma::mat& matrix : matrices) {
    std::optional<Factor> factor = Factor::of(runtime, std::move(matrix));
    if (!factor) return std::nullopt;
    modes.push_back(std::move(*factor));
  }
  return BlockFactor(std::move(modes));
}

Derivatives Block::derivatives(const Point& point) const {
  Derivatives derivatives(order(), point.theta.n_elem);
  std::vector<Partial> partials;
  for_each_pair(point, [&](const Term& term, const Index i, const Index j, const double scale,
                           const std::vector<double>& values) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double weight = scale * product_without(values, k, k);
      if (weight == 0.0) continue;
      add_partials(*term.components[k], point, records_, i, j, weight, partials, derivatives);
    }
  });
  return derivatives;
}

void Block::add_traces(const Point& point, const arma::mat& g, arma::vec& sums) const {
  std::vector<Partial> partials;
  for_each_pair(point, [&](const Term& term, const Index i, const Index j, const double scale,
                           const std::vector<double>& values) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double weight = (i == j ? 1 : 2) * g.at(i, j) * scale * product_without(values, k, k);
      partials.clear();
      term.components[k]->append_partials(point, records_[i], records_[j], partials);
      for (const Partial& partial : partials) sums[partial.parameter] += weight * partial.value;
    }
  });
}

void Block::add_curvature(const Point& point, const arma::mat& g, Curvature& sums) const {
  for_each_pair(point, [&](const Term& term, const Index i, const Index j, const double scale,
                           const std::vector<double>& values) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double weight = (i == j ? 1 : 2) * g.at(i, j) * scale * product_without(values, k, k);
      term.components[k]->add_curvature(point, records_[i], records_[j], weight, sums);
    }
  });
  add_cross_traces(point, g, sums.matrix);
}

// tr(B V_ab), for the parameters of two different components.
void Block::add_cross_traces(const Point& point, const arma::mat& b, arma::mat& sums) const {
  const auto is_product = [](const Term* const term) { return term->components.size() > 1; };
  if (std::none_of(terms_.begin(), terms_.end(), is_product)) return;
  std::vector<std::vector<Partial>> partials;
  for_each_pair(point, [&](const Term& term, const Index i, const Index j, const double scale,
                           const std::vector<double>& values) {
    partials.resize(std::max(partials.size(), values.size()));
    for (std::size_t k = 0; k < values.size(); ++k) {
      partials[k].clear();
      term.components[k]->append_partials(point, records_[i], records_[j], partials[k]);
      for (std::size_t l = 0; l < k; ++l) {
        const double weight = (i == j ? 1 : 2) * b.at(i, j) * scale * product_without(values, k, l);
        for (const Partial& one : partials[k]) {
          for (const Partial& other : partials[l]) {
            sums.at(one.parameter, other.parameter) += weight * one.value * other.value;
            sums.at(other.parameter, one.parameter) += weight * one.value * other.value;
          }
        }
      }
    }
  });
}

// On a grid, V_a V^-1 V_b is V_ab for the parameters of two modes. Within one mode F it is the
// product of F_a F^-1 F_b and the other modes, against which B can be summed first.
void Block::add_pair_traces(const Runtime& runtime, const Point& point,
                            const Derivatives& derivatives, const BlockInverse& inverse,
                            const arma::mat& b, arma::mat& sums) const {
  if (!is_grid()) {
    return derivatives.scatter(derivatives.pair_traces(runtime, inverse.modes()[0], b), sums);
  }
  add_cross_traces(point, b, sums);
  Index stride = 1;
  for (std::size_t k = 0; k < grid_.size(); ++k) {
    const Mode& mode = grid_[k];
    const auto size = static_cast<Index>(mode.records.size());
    arma::mat half(size, size, arma::fill::zeros);
    for_each_pair(point, [&](const Term& /*term*/, const Index i, const Index j, double /*scale*/,
                             const std::vector<double>& values) {
      half.at(i / stride % size, j / stride % size) +=
          (i == j ? 0.5 : 1.0) * b.at(i, j) * product_without(values, k, k);
    });
    Derivatives own(size, point.theta.n_elem);
    std::vector<Partial> partials;
    for (Index j = 0; j < size; ++j) {
      for (Index i = j; i < size; ++i) {
        add_partials(*mode.component, point, mode.records, i, j, 1.0, partials, own);
      }
    }
    own.scatter(own.pair_traces(runtime, inverse.modes()[k], half + half.t()), sums);
    stride *= size;
  }
}

}  // namespace matstein
