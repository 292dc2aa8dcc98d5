#include "likelihood/sparse/equations.h"

#include <algorithm>
#include <utility>

namespace matstein {

Equations::Equations(const Runtime& runtime, std::vector<Effects> residual,
                     std::vector<Effects> random, SparseMatrix loadings, Analyser analyser)
    : runtime_(runtime),
      terms_(std::move(residual)),
      residual_terms_(terms_.size()),
      loadings_(std::move(loadings)),
      analyser_(std::move(analyser)) {
  for (Effects& term : random) terms_.push_back(std::move(term));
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

void Equations::place_records() {
  Index slots = 0;
  for (std::size_t k = 0; k < residual_terms_; ++k) slots += terms_[k].size();
  placing_ = SparseMatrix(records());
  SparseMatrix random(records());
  for (Index j = 0; j < effects(); ++j) {
    SparseMatrix& own = j < slots ? placing_ : random;
    loadings_.for_each(j, [&](const int i, const double value) { own.add(i, value); });
    own.end_column();
  }
  for (double& scale : placing_.values) {
    log_scales_ += 2.0 * std::log(scale);
    scale = 1.0 / scale;
  }
  design_ = product(placing_.transposed(), random);
  for (Index j = 0; j < slots; ++j) {
    if (placing_.starts[j] < placing_.starts[j + 1]) continue;
    design_.add(j, 1.0);
    design_.end_column();
    ++gaps_;
  }
  turned_ = design_.transposed();
}

bool Equations::factorize() {
  if (!std::all_of(terms_.begin(), terms_.end(), std::mem_fn(&Effects::factorize))) return false;
  if (!factor_) place_records();
  residual_ = root_ = prior_ = SparseMatrix();
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    terms_[k].add_block(Form::precision, k < residual_terms_ ? residual_ : prior_);
    if (k >= residual_terms_) terms_[k].add_block(Form::root, root_);
  }
  root_.add_diagonal_block(SparseMatrix::diagonal(gaps_, 1.0));
  prior_.add_diagonal_block(SparseMatrix::diagonal(gaps_, 0.0));
  weighted_ = product(residual_, design_);
  gram_ = product(turned_, weighted_);
  whole_ = product(root_.transposed(), product(gram_, root_), &prior_);
  if (!factor_) factor_.emplace(runtime_, whole_, whole_.rows > 0 ? analyser_(whole_) : Analysis());
  if (!factor_->factorize(whole_)) return false;
  log_det_ = factor_->log_det() + log_scales_;
  condition_ = factor_->condition();
  for (const Effects& term : terms_) {
    log_det_ += term.log_det();
    condition_ = std::max(condition_, term.condition());
  }
  return true;
}

arma::mat Equations::solve(const arma::mat& rows) const {
  const arma::mat values = times(rows, placing_);
  const arma::mat unknowns = factor_->solve(times(times(values, weighted_), root_));
  const arma::mat fitted = times(times_transposed(unknowns, root_), turned_);
  return times_transposed(times(values - fitted, residual_), placing_);
}

void Equations::differentiate(const Point& point) {
  for (Effects& term : terms_) term.differentiate(point);
}

// With S = C^-1, the derivatives of log det C in Q, Lambda and D are A Lambda S Lambda' A',
// twice A' Q A Lambda S, and S. Where those matrices are nonzero, they need S only where C is.
arma::vec Equations::traces(const Index parameters) const {
  const SparseMatrix inverse = factor_->selected_inverse(whole_);
  const SparseMatrix half = product(root_, inverse);
  const SparseMatrix errors = inner_products(root_.transposed(), half.transposed(), gram_);
  const SparseMatrix in_residual =
      inner_products(turned_, inner_products(turned_, errors, weighted_).transposed(), residual_);
  const SparseMatrix in_root = inner_products(gram_, half, root_);
  const SparseMatrix in_prior =
      inner_products(SparseMatrix::diagonal(inverse.rows, 1.0), inverse, prior_);
  const double* residual = in_residual.values.data();
  const double* root = in_root.values.data();
  const double* prior = in_prior.values.data();
  arma::vec sums(parameters, arma::fill::zeros);
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    terms_[k].add_traces(Form::precision, k < residual_terms_ ? residual : prior, sums);
    if (k >= residual_terms_) terms_[k].add_traces(Form::root, root, sums);
  }
  return sums;
}

}  // namespace matstein
