// What R calls to survey data, fit models and fill holes.
#include "bridge/model.h"
#include "bridge/source.h"
#include "estimate/cell_summary.h"
#include "estimate/checksum.h"
#include "estimate/line_scales.h"
#include "estimate/missing/impute.h"
#include "estimate/structures/graphical_lasso.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_survey(SEXP x, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  if (const std::optional<CellSummary> summary = summarise_complete(runtime, sample)) {
    return Rcpp::List::create(Named("centre") = summary->centre,
                              Named("variance") = summary->variance,
                              Named("prefers_moment") = MomentSource::is_cheaper(sample));
  }
  const auto [summary, gaps] = summarise_with_gaps(runtime, sample);
  return Rcpp::List::create(
      Named("centre") = summary.centre, Named("variance") = summary.variance,
      Named("prefers_moment") = false, Named("counts") = gaps.counts,
      Named("pairs") =
          Rcpp::List::create(Named("rows") = gaps.row_pairs, Named("cols") = gaps.col_pairs),
      Named("empty") = std::vector<int>(gaps.empty.begin(), gaps.empty.end()));
}

// [[Rcpp::export(rng = false)]]
double cpp_checksum(SEXP x, const Rcpp::List& engine) {
  return checksum(as_runtime(engine), as_sample(x));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_line_scales(const arma::mat& centre, const arma::mat& variance, SEXP counts,
                           const arma::mat& mean, const double least) {
  const arma::mat seen = as_matrix(counts);
  const Spread spread(centre, variance, seen, mean);
  const arma::vec cols =
      spread.scales(Side::cols, spread.scales(Side::rows, arma::ones(mean.n_cols)));
  return Rcpp::List::create(Named("rows") = as_vector(spread.scales(Side::rows, cols)),
                            Named("cols") = as_vector(cols),
                            Named("is_plain") = spread.is_plain(least));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_flipflop(const Rcpp::List& source, const Rcpp::List& model, const Rcpp::List& start,
                        const Rcpp::List& options, const Rcpp::List& engine) {
  constexpr std::array kOutcomes{"converged", "rounding_floor", "out_of_iterations", "breakdown"};
  const Runtime runtime = as_runtime(engine);
  Options settings = as_options(options);
  const Rcpp::RObject watcher = options["watcher"];
  if (!watcher.isNULL()) {
    settings.after_iteration = [&](const Estimate& estimate, const double delta) {
      const Rcpp::Function watch(watcher);
      watch(as_list(estimate), delta);
    };
  }
  const Fit fit = flipflop(runtime, *as_source(runtime, source), as_model(runtime, model),
                           as_estimate(runtime, start), settings);
  Rcpp::RObject breakdown;
  if (fit.breakdown) {
    breakdown = Rcpp::List::create(Named("side") = name_of(fit.breakdown->side),
                                   Named("factor") = fit.breakdown->factor);
  }
  return Rcpp::List::create(
      Named("estimate") = as_list(fit.estimate),
      Named("outcome") = kOutcomes.at(static_cast<std::size_t>(fit.outcome)),
      Named("deltas") = fit.deltas, Named("logliks") = fit.logliks, Named("loglik") = fit.loglik,
      Named("condition") =
          std::vector<double>{fit.estimate.psi.condition(), fit.estimate.sigma.condition()},
      Named("breakdown") = breakdown);
}

// One scatter, contracted by the `root` and `negatives` of `weights` as they stand.
// A breakdown comes back as a value, since the loop that can mend it may be in another process.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_scatter(const Rcpp::List& source, const std::string& side, SEXP weights,
                       const Rcpp::List& estimate, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Weights contraction = as_weights(weights);
  try {
    return as_list(as_source(runtime, source)
                       ->scatter(as_side(side),
                                 {as_map(contraction.root, 0), contraction.negatives},
                                 as_estimate(runtime, estimate)));
  } catch (const Breakdown& breakdown) {
    return Rcpp::List::create(Named("breakdown") = name_of(breakdown.side));
  }
}

// The raw update of one factor, before any structure step.
// [[Rcpp::export(rng = false)]]
arma::mat cpp_raw_update(const Rcpp::List& source, const std::string& side, SEXP weights,
                         const Rcpp::List& estimate, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return raw_update(runtime, *as_source(runtime, source), as_side(side), as_weights(weights),
                    as_estimate(runtime, estimate));
}

// [[Rcpp::export(rng = false)]]
double cpp_mean_loglik(const Rcpp::List& source, const Rcpp::List& estimate,
                       const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return mean_log_likelihood(runtime, *as_source(runtime, source), as_estimate(runtime, estimate));
}

// A column for each estimate: the parts of Score, one after another.
// [[Rcpp::export(rng = false)]]
arma::mat cpp_scores(const Rcpp::List& source, const Rcpp::List& estimates,
                     const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const auto scatters = as_source(runtime, source);
  arma::mat columns;
  for (R_xlen_t i = 0; i < estimates.size(); ++i) {
    const Score score = scatters->score(as_estimate(runtime, estimates[i]));
    const arma::vec column =
        arma::join_cols(arma::vectorise(score.drift), arma::vectorise(score.rows),
                        arma::vectorise(score.cols), arma::vec{score.df_slope});
    if (i == 0) columns.set_size(column.n_elem, estimates.size());
    columns.col(i) = column;
  }
  return columns;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_impute(SEXP x, const Rcpp::List& estimate, const bool with_variances,
                      const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  Rcpp::NumericVector filled = new_array(sample.rows, sample.cols, sample.count);
  Rcpp::NumericVector variances =
      new_array(sample.rows, sample.cols, with_variances ? sample.count : 0);
  impute(runtime, sample, as_estimate(runtime, estimate), filled.begin(),
         with_variances ? variances.begin() : nullptr);
  return Rcpp::List::create(Named("filled") = filled, Named("variances") = variances);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_step_parameters(const Rcpp::List& step, SEXP factor,
                                        const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_vector(as_step(runtime, step)->parameters(as_matrix(factor)));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_span_combine(const Rcpp::List& span, SEXP theta, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_span(runtime, span).combine(as_matrix(theta));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_span_traces(const Rcpp::List& span, SEXP a, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_vector(as_span(runtime, span).traces(as_matrix(a)));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_span_information(const Rcpp::List& span, SEXP metric, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_span(runtime, span).information(as_matrix(metric));
}

// From the covariance `w` and the precision `wi` to better ones, named as glasso names them.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_graphical_lasso(const arma::mat& correlation, const double lambda, const double tol,
                               SEXP w, const arma::mat& wi, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  GraphicalLasso lasso(runtime, correlation, lambda, as_matrix(w), wi);
  lasso.solve(tol);
  return Rcpp::List::create(Named("w") = lasso.covariance(), Named("wi") = lasso.precision());
}
