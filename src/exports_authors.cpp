// What R calls for the interface of the authors' script. A simulation study makes thousands of
// tiny fits, and R would spend most of its time in preparing them.
#include "bridge/plain.h"
#include "estimate/cell_summary.h"
#include "estimate/flipflop.h"
#include "estimate/line_scales.h"
#include "estimate/sources/moment_source.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

namespace {

// Both are far stricter than any limit at which R would warn, refuse or take more care.
constexpr double kLeastSquare = 1e-100;
constexpr double kMostCondition = 1e3;

bool has_labels(SEXP x) { return Rf_isNull(Rf_getAttrib(x, R_DimNamesSymbol)) == 0; }

std::optional<Factor> plain_start(const Runtime& runtime, SEXP start, const arma::uvec& kept,
                                  const Index size) {
  if (kept.is_empty() || symmetric_order(start, 0.0) != size) return std::nullopt;
  std::optional<Factor> factor = Factor::of(runtime, as_view(start)(kept, kept));
  if (factor && factor->condition() > kMostCondition) factor.reset();
  return factor;
}

std::optional<Fit> fit_about_zero(const Runtime& runtime, const Sample& sample, Factor psi,
                                  Factor sigma, const Options& options) {
  const arma::mat zero(sample.rows, sample.cols, arma::fill::zeros);
  const std::optional<CellSummary> cells = summarise_complete(runtime, sample);
  if (!cells || !Spread(cells->centre, cells->variance, {}, zero).is_plain(kLeastSquare)) {
    return std::nullopt;
  }
  const MomentSource source(runtime, second_moment(runtime, sample, cells->centre), cells->centre);
  Fit fit = flipflop(runtime, source, {{}, {}, {zero, {}, {}}},
                     {std::move(psi), std::move(sigma), zero, arma::datum::inf}, options);
  const double condition = std::max(fit.estimate.psi.condition(), fit.estimate.sigma.condition());
  if (fit.outcome != Outcome::converged || condition > kMostCondition) return std::nullopt;
  return fit;
}

arma::mat among_zeros(const Factor& factor, const arma::uvec& kept, const Index size) {
  arma::mat whole(size, size, arma::fill::zeros);
  for (arma::uword j = 0; j < kept.n_elem; ++j) {
    for (arma::uword i = 0; i < kept.n_elem; ++i) whole(kept[i], kept[j]) = factor.matrix()(i, j);
  }
  return whole;
}

double relative_error(const arma::mat& estimate, SEXP target) {
  const arma::vec truth = arma::vectorise(as_matrix(target));
  const arma::vec error = arma::vectorise(estimate) - truth;
  return euclidean_norm(error.memptr(), error.n_elem) /
         euclidean_norm(truth.memptr(), truth.n_elem);
}

}  // namespace

// What masked_flipflop() returns where there is nothing to report: many small, finite, unlabelled
// matrices, masks that only select, and a sound fit. NULL leaves every other case to R.
// [[Rcpp::export(rng = false)]]
SEXP cpp_routine_fit(SEXP x, SEXP p, SEXP q, SEXP psi_init, SEXP sigma_init, const int maxit,
                     const double tol, const Rcpp::List& engine) {
  const Sample whole = as_sample(x);
  const arma::uvec rows = selected_lines(p, whole.rows);
  const arma::uvec cols = selected_lines(q, whole.cols);
  const Sample kept{nullptr, rows.n_elem, cols.n_elem, whole.count};
  const bool is_routine = kept.count > kept.rows + kept.cols && MomentSource::is_cheaper(kept) &&
                          !has_labels(x) && !first_non_finite(x, false);
  if (!is_routine) return R_NilValue;
  const Runtime runtime = as_runtime(engine);
  std::optional<Factor> psi = plain_start(runtime, psi_init, rows, whole.rows);
  std::optional<Factor> sigma = plain_start(runtime, sigma_init, cols, whole.cols);
  if (!psi || !sigma) return R_NilValue;
  const Rcpp::NumericVector cells =
      kept.cells() < whole.cells() ? select_lines(whole, rows, cols) : Rcpp::NumericVector(x);
  const Options options{tol,   maxit, false,  Normalization::trace, StoppingRule::authors,
                        false, false, nullptr};
  const std::optional<Fit> fit =
      fit_about_zero(runtime, as_sample(cells), std::move(*psi), std::move(*sigma), options);
  if (!fit) return R_NilValue;
  return Rcpp::List::create(Named("Psi_hat") = among_zeros(fit->estimate.psi, rows, whole.rows),
                            Named("Sigma_hat") = among_zeros(fit->estimate.sigma, cols, whole.cols),
                            Named("iterations") = static_cast<int>(fit->deltas.size()),
                            Named("converged") = true, Named("history") = R_NilValue);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_relative_errors(SEXP psi, SEXP sigma, const Rcpp::List& targets) {
  const arma::mat rows = as_matrix(psi);
  const arma::mat cols = as_matrix(sigma);
  return Rcpp::NumericVector::create(
      Named("sigma_relerr") = relative_error(cols, targets["Sigma_obs"]),
      Named("psi_relerr") = relative_error(rows, targets["Psi_obs"]),
      Named("kron_relerr") = relative_error(arma::kron(cols, rows), targets["Kron_obs"]));
}
