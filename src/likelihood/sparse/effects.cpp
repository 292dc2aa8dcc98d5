#include "likelihood/sparse/effects.h"

#include <algorithm>
#include <utility>

namespace matstein {

// The Kronecker product of part(state) for the modes of one form, and identities for the others.
template <typename Part>
arma::sp_mat Effects::product(const Form form, const Part& part) const {
  arma::sp_mat whole = arma::speye(levels_, levels_);
  for (const State& state : states_) {
    const arma::sp_mat own =
        state.mode.form == form ? part(state) : arma::speye(state.order(), state.order()).eval();
    whole = arma::kron(own, whole);
  }
  return whole;
}

Effects::Effects(const Runtime& runtime, const Index levels, std::vector<Mode> modes)
    : runtime_(runtime), levels_(levels), size_(levels) {
  for (Mode& mode : modes) {
    states_.push_back({std::move(mode), size_, {}, {}, {}, {}});
    size_ *= states_.back().order();
  }
  const auto pattern_of = [](const State& state) { return state.mode.pattern; };
  root_pattern_ = product(Form::root, pattern_of);
  precision_pattern_ = product(Form::precision, pattern_of);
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
    state.matrix = state.mode.form == Form::root ? state.factor->root(runtime_)
                                                 : state.factor->inverse(runtime_);
  }
  return true;
}

double Effects::log_det() const {
  double mean = 0.0;
  for (const State& state : states_) {
    if (state.mode.form == Form::root) continue;
    mean += state.factor->log_det() / static_cast<double>(state.order());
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

arma::sp_mat Effects::matrix(const Form form) const {
  return product(
      form, [](const State& state) { return arma::sp_mat(state.mode.pattern % state.matrix); });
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

// If A is the derivative in a mode's root L, that in the mode F is A L^-1 / 2. If it is the
// derivative in F^-1, that in F is -F^-1 A F^-1.
void Effects::add_traces(const Form form, const Adjoint& adjoint, arma::vec& traces) const {
  for (const State& state : states_) {
    if (state.mode.form != form || !state.derivatives) continue;
    arma::mat sums(state.order(), state.order(), arma::fill::zeros);
    for (auto entry = pattern(form).begin(); entry != pattern(form).end(); ++entry) {
      double value = adjoint(entry.row(), entry.col());
      for (const State& other : states_) {
        if (&other == &state || other.mode.form != form) continue;
        value *= other.matrix.at(other.position(entry.row()), other.position(entry.col()));
      }
      sums.at(state.position(entry.row()), state.position(entry.col())) += value;
    }
    const double copies = static_cast<double>(size_) / static_cast<double>(state.order());
    const arma::mat against =
        form == Form::root ? (0.5 * times(runtime_, sums, state.factor->whitener())).eval()
                           : (copies * state.matrix - congruence(runtime_, state.matrix, sums));
    state.derivatives->add_traces(0.5 * (against + against.t()), traces);
  }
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
