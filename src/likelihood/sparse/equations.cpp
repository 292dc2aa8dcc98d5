#include "likelihood/sparse/equations.h"

#include <algorithm>
#include <utility>

namespace matstein {
namespace {

// visit(row, value) for the entries of one column.
template <typename Visit>
void for_each_in(const arma::sp_mat& matrix, const Index col, const Visit& visit) {
  for (arma::uword k = matrix.col_ptrs[col]; k < matrix.col_ptrs[col + 1]; ++k) {
    visit(matrix.row_indices[k], matrix.values[k]);
  }
}

// rows * matrix
arma::mat times_sparse(const arma::mat& rows, const arma::sp_mat& matrix) {
  arma::mat product(rows.n_rows, matrix.n_cols, arma::fill::zeros);
  for (arma::uword j = 0; j < matrix.n_cols; ++j) {
    double* const to = product.colptr(j);
    for_each_in(matrix, j, [&](const arma::uword i, const double value) {
      const double* const from = rows.colptr(i);
      for (arma::uword k = 0; k < rows.n_rows; ++k) to[k] += value * from[k];
    });
  }
  return product;
}

// rows * matrix'
arma::mat times_sparse_transposed(const arma::mat& rows, const arma::sp_mat& matrix) {
  arma::mat product(rows.n_rows, matrix.n_rows, arma::fill::zeros);
  for (arma::uword j = 0; j < matrix.n_cols; ++j) {
    const double* const from = rows.colptr(j);
    for_each_in(matrix, j, [&](const arma::uword i, const double value) {
      double* const to = product.colptr(i);
      for (arma::uword k = 0; k < rows.n_rows; ++k) to[k] += value * from[k];
    });
  }
  return product;
}

arma::sp_mat block_diagonal(const std::vector<arma::sp_mat>& blocks) {
  std::vector<arma::uword> rows;
  std::vector<arma::uword> starts{0};
  std::vector<double> values;
  for (const arma::sp_mat& block : blocks) {
    const arma::uword first = starts.size() - 1;
    for (arma::uword j = 0; j < block.n_cols; ++j) {
      for_each_in(block, j, [&](const arma::uword i, const double value) {
        rows.push_back(first + i);
        values.push_back(value);
      });
      starts.push_back(rows.size());
    }
  }
  const arma::uword order = starts.size() - 1;
  return {arma::uvec(rows), arma::uvec(starts), arma::vec(values), order, order};
}

}  // namespace

Equations::Equations(const Runtime& runtime, std::vector<Effects> residual,
                     std::vector<Effects> random, arma::sp_mat loadings, Analyser analyser)
    : runtime_(runtime),
      terms_(std::move(residual)),
      residual_terms_(terms_.size()),
      loadings_(std::move(loadings)),
      analyser_(std::move(analyser)) {
  for (Effects& term : random) terms_.push_back(std::move(term));
}

arma::mat Equations::to_effects(const arma::mat& rows) const {
  return times_sparse(rows, loadings_);
}

arma::mat Equations::to_records(const arma::mat& rows) const {
  return times_sparse_transposed(rows, loadings_);
}

// Replaces each term's columns by map(term, columns), where an empty result stands for 0.
template <typename Map>
arma::mat Equations::map_effects(const arma::mat& rows, const Map& map) const {
  arma::mat result(arma::size(rows), arma::fill::zeros);
  Index first = 0;
  for (const Effects& term : terms_) {
    const arma::mat own(const_cast<double*>(rows.colptr(first)), rows.n_rows, term.size(), false);
    const arma::mat mapped = map(term, own);
    std::copy(mapped.begin(), mapped.end(), result.colptr(first));
    first += term.size();
  }
  return result;
}

void Equations::move_to(const Point& point) {
  for (Effects& term : terms_) term.move_to(point);
}

arma::mat Equations::times_covariance(const arma::mat& rows) const {
  return to_records(map_effects(to_effects(rows), std::mem_fn(&Effects::times_covariance)));
}

arma::mat Equations::draw(const arma::mat& normals) const {
  return to_records(map_effects(normals, std::mem_fn(&Effects::colour)));
}

arma::mat Equations::times_derivative(const arma::mat& rows, const arma::vec& direction) const {
  return map_effects(rows, [&](const Effects& term, const arma::mat& own) {
    return term.times_derivative(own, direction);
  });
}

template <typename MatrixOf>
Equations::Matrices Equations::assemble(const MatrixOf& matrix_of) const {
  std::vector<arma::sp_mat> residuals;
  std::vector<arma::sp_mat> roots;
  std::vector<arma::sp_mat> priors;
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    (k < residual_terms_ ? residuals : priors).push_back(matrix_of(terms_[k], Form::precision));
    if (k >= residual_terms_) roots.push_back(matrix_of(terms_[k], Form::root));
  }
  roots.emplace_back(arma::speye(gaps_, gaps_));
  priors.emplace_back(gaps_, gaps_);
  Matrices made{block_diagonal(residuals), block_diagonal(roots), {}, {}};
  made.gram = turned_ * (made.residual * design_);
  made.whole = made.root.t() * (made.gram * made.root) + block_diagonal(priors);
  return made;
}

void Equations::analyse() {
  arma::uword slots = 0;
  for (std::size_t k = 0; k < residual_terms_; ++k) slots += terms_[k].size();
  placing_ = loadings_.head_cols(slots);
  placing_.transform([](const double scale) { return 1.0 / scale; });
  const arma::uvec gaps = arma::find(arma::diff(arma::uvec(placing_.col_ptrs, slots + 1)) == 0);
  gaps_ = gaps.n_elem;
  const arma::sp_mat of_gaps(gaps, arma::cumsum(arma::ones<arma::uvec>(gaps_ + 1)) - 1,
                             arma::ones(gaps_), slots, gaps_);
  const arma::sp_mat design = arma::join_rows(
      arma::sp_mat(placing_.t() * arma::sp_mat(loadings_.tail_cols(effects() - slots))), of_gaps);
  // Ones cannot cancel.
  design_ = arma::spones(design);
  turned_ = design_.t();
  arma::sp_mat pattern = assemble(std::mem_fn(&Effects::pattern)).whole;
  design_ = design;
  turned_ = design_.t();
  const Analysis analysis = pattern.is_empty() ? Analysis() : analyser_(pattern);
  factor_.emplace(runtime_, std::move(pattern), analysis);
}

bool Equations::factorize() {
  if (!std::all_of(terms_.begin(), terms_.end(), std::mem_fn(&Effects::factorize))) return false;
  if (!factor_) analyse();
  matrices_ = assemble(std::mem_fn(&Effects::matrix));
  if (!factor_->factorize(matrices_.whole)) return false;
  log_det_ = factor_->log_det();
  condition_ = factor_->condition();
  for (const double weight : placing_) log_det_ -= weight == 1.0 ? 0.0 : 2.0 * std::log(weight);
  for (const Effects& term : terms_) {
    log_det_ += term.log_det();
    condition_ = std::max(condition_, term.condition());
  }
  return true;
}

arma::mat Equations::solve(const arma::mat& rows) const {
  const arma::mat values = times_sparse(rows, placing_);
  const arma::mat right = times_sparse(times_sparse(values, matrices_.residual), design_);
  const arma::mat unknowns = factor_->solve(times_sparse(right, matrices_.root));
  const arma::mat fitted = times_sparse(times_sparse_transposed(unknowns, matrices_.root), turned_);
  return times_sparse_transposed(times_sparse(values - fitted, matrices_.residual), placing_);
}

void Equations::differentiate(const Point& point) {
  for (Effects& term : terms_) term.differentiate(point);
}

// With S = C^-1, the derivatives of log det C in Q, Lambda and D are A Lambda S Lambda' A',
// 2 A' Q A Lambda S and S. Where those matrices are nonzero, they need S only where C is.
arma::vec Equations::traces(const Index parameters) const {
  const arma::sp_mat inverse = factor_->selected_inverse();
  const arma::sp_mat half = matrices_.root * inverse;
  const arma::sp_mat errors = half * matrices_.root.t();
  arma::vec sums(parameters, arma::fill::zeros);
  Index first = 0;
  const auto in_residual = [&](const Index i, const Index j) {
    double sum = 0.0;
    for_each_in(turned_, first + i, [&](const arma::uword a, const double left) {
      for_each_in(turned_, first + j, [&](const arma::uword b, const double right) {
        sum += left * right * errors.at(a, b);
      });
    });
    return sum;
  };
  const auto in_root = [&](const Index i, const Index j) {
    double sum = 0.0;
    for_each_in(matrices_.gram, first + i, [&](const arma::uword a, const double value) {
      sum += 2.0 * value * half.at(a, first + j);
    });
    return sum;
  };
  const auto in_prior = [&](const Index i, const Index j) {
    return inverse.at(first + i, first + j);
  };
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    if (k == residual_terms_) first = 0;
    if (k < residual_terms_) {
      terms_[k].add_traces(Form::precision, in_residual, sums);
    } else {
      terms_[k].add_traces(Form::root, in_root, sums);
      terms_[k].add_traces(Form::precision, in_prior, sums);
    }
    first += terms_[k].size();
  }
  return sums;
}

}  // namespace matstein
