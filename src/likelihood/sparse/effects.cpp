#include "likelihood/sparse/effects.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace matstein {

namespace {

SparseMatrix kronecker_pattern(const SparseMatrix& slow, const SparseMatrix& fast) {
  SparseMatrix whole(slow.rows * fast.rows);
  for (Index j = 0; j < whole.rows; ++j) {
    slow.for_each(j / fast.rows, [&](const int outer, double /*value*/) {
      fast.for_each(j % fast.rows, [&](const int inner, double /*value*/) {
        whole.add(outer * fast.rows + inner, 1.0);
      });
    });
    whole.end_column();
  }
  return whole;
}

// The inverse of a Markov chain's covariance is the sum of those of its neighbouring pairs, less
// their overlaps, and so is its log determinant. The whole inverse would lose twice the digits as
// a correlation nears 1.
double invert_chain(const arma::mat& covariance, const SparseMatrix& pattern, arma::mat& inverse) {
  inverse = arma::diagmat(1.0 / covariance.diag());
  double log_det = 0.0;
  for (Index j = 0; j < pattern.rows; ++j) {
    log_det += std::log(covariance(j, j));
    pattern.for_each(j, [&](const int i, double /*value*/) {
      if (i <= j) return;
      const double product = covariance(i, i) * covariance(j, j);
      const double explained = covariance(i, j) * covariance(i, j) / product;
      const double left = 1.0 - explained;
      inverse(i, j) = inverse(j, i) = -covariance(i, j) / (product * left);
      inverse(i, i) += explained / (left * covariance(i, i));
      inverse(j, j) += explained / (left * covariance(j, j));
      log_det += std::log(left);
    });
  }
  return log_det;
}

// A structure's precision is either full, or that of a chain.
bool is_chain(const Mode& mode) {
  Index count = 0;
  mode.pattern.for_each(0, [&](int /*row*/, double /*value*/) { ++count; });
  return mode.derivatives && count < mode.pattern.rows;
}

}  // namespace

Effects::Effects(const Runtime& runtime, const Index levels, std::vector<Mode> modes)
    : runtime_(runtime), size_(levels) {
  for (Mode& mode : modes) {
    states_.push_back({std::move(mode), size_, {}, {}, {}, 0.0, {}, {}});
    size_ *= states_.back().order();
  }
  root_pattern_ = find_pattern(Form::root, levels);
  precision_pattern_ = find_pattern(Form::precision, levels);
}

// Modes of the other form are identities in it.
SparseMatrix Effects::find_pattern(const Form form, const Index levels) {
  SparseMatrix whole = SparseMatrix::diagonal(levels, 1.0);
  for (const State& state : states_) {
    whole = kronecker_pattern(
        state.mode.form == form ? state.mode.pattern : SparseMatrix::diagonal(state.order(), 1.0),
        whole);
  }
  for (State& state : states_) {
    const auto position = [&](const Index effect) { return effect / state.stride % state.order(); };
    for (Index j = 0; j < size_ && state.mode.form == form; ++j) {
      whole.for_each(j, [&](const int i, double /*value*/) {
        state.places.push_back(static_cast<int>(position(i) + position(j) * state.order()));
      });
    }
  }
  return whole;
}

void Effects::move_to(const Point& point) {
  for (State& state : states_) {
    if (state.factor && !state.mode.derivatives) continue;
    state.covariance = state.mode.value(point);
    state.factor.reset();
  }
}

bool Effects::factorize() {
  for (State& state : states_) {
    if (state.factor) continue;
    state.factor = Factor::of(runtime_, state.covariance);
    if (!state.factor) return false;
    state.log_det = state.factor->log_det();
    if (state.mode.form == Form::root) {
      state.matrix = state.factor->root(runtime_);
    } else if (is_chain(state.mode)) {
      state.log_det = invert_chain(state.covariance, state.mode.pattern, state.matrix);
    } else {
      state.matrix = state.factor->inverse(runtime_);
    }
  }
  return true;
}

double Effects::log_det() const {
  double mean = 0.0;
  for (const State& state : states_) {
    if (state.mode.form == Form::root) continue;
    mean += state.log_det / static_cast<double>(state.order());
  }
  return mean * static_cast<double>(size_);
}

double Effects::condition() const {
  double product = 1.0;
  for (const State& state : states_) {
    if (state.mode.form == Form::precision) product *= state.factor->condition();
  }
  return product;
}

double Effects::product_without(const Form form, const Index entry,
                                const State* const left_out) const {
  double product = 1.0;
  for (const State& state : states_) {
    if (state.mode.form == form && &state != left_out) product *= state.matrix[state.places[entry]];
  }
  return product;
}

void Effects::add_block(const Form form, SparseMatrix& whole) const {
  const Index first = whole.starts.back();
  whole.add_diagonal_block(pattern(form));
  for (Index k = first; k < whole.starts.back(); ++k) {
    whole.values[k] = product_without(form, k - first, nullptr);
  }
}

arma::mat Effects::apply(const State& state, const arma::mat& matrix, const arma::mat& rows) const {
  arma::mat result(arma::size(rows), arma::fill::none);
  const Index height = static_cast<Index>(rows.n_rows) * state.stride;
  for (Index first = 0; first < static_cast<Index>(rows.n_elem); first += height * state.order()) {
    runtime_.multiply_on_threads({height,
                                  state.order(),
                                  state.order(),
                                  {rows.memptr() + first, height},
                                  view(matrix),
                                  {result.memptr() + first, height}});
  }
  return result;
}

arma::mat Effects::times_covariance(arma::mat rows) const {
  for (const State& state : states_) rows = apply(state, state.covariance, rows);
  return rows;
}

arma::mat Effects::colour(arma::mat rows) const {
  for (const State& state : states_) {
    const std::optional<Factor> factor = Factor::of(runtime_, state.covariance);
    if (!factor) throw std::domain_error("the covariance is singular to working precision");
    rows = apply(state, factor->root(runtime_), rows);
  }
  return rows;
}

void Effects::differentiate(const Point& point) {
  for (State& state : states_) {
    if (state.mode.derivatives) state.derivatives = state.mode.derivatives(point);
  }
}

// If 2 A is the derivative in a mode's root L, that in the mode F is A L^-1. If A is the
// derivative in F^-1, that in F is -F^-1 A F^-1.
void Effects::add_traces(const Form form, const double*& adjoint, arma::vec& traces) const {
  const Index entries = pattern(form).starts.back();
  for (const State& state : states_) {
    if (state.mode.form != form || !state.derivatives) continue;
    arma::mat sums(state.order(), state.order(), arma::fill::zeros);
    for (Index k = 0; k < entries; ++k) {
      sums[state.places[k]] += adjoint[k] * product_without(form, k, &state);
    }
    const double copies = static_cast<double>(size_) / static_cast<double>(state.order());
    const arma::mat against =
        form == Form::root ? times(runtime_, sums, state.factor->whitener())
                           : (copies * state.matrix - congruence(runtime_, state.matrix, sums));
    state.derivatives->add_traces(0.5 * (against + against.t()), traces);
  }
  adjoint += entries;
}

arma::mat Effects::times_derivative(const arma::mat& rows, const arma::vec& direction) const {
  const auto is_moved = [&](const arma::uword parameter) { return direction[parameter] != 0.0; };
  arma::mat sum;
  for (const State& state : states_) {
    if (!state.derivatives) continue;
    const std::vector<arma::uword>& parameters = state.derivatives->parameters();
    if (std::none_of(parameters.begin(), parameters.end(), is_moved)) continue;
    arma::mat moved = apply(state, state.derivatives->combine(direction.memptr()), rows);
    for (const State& other : states_) {
      if (&other != &state) moved = apply(other, other.covariance, moved);
    }
    sum = sum.is_empty() ? std::move(moved) : (sum + moved).eval();
  }
  return sum;
}

}  // namespace matstein
