// What R calls to survey data, fit models and fill missing cells.
#include <array>

#include "bridge/model.h"
#include "bridge/source.h"
#include "estimate/cell_summary.h"
#include "estimate/checksum.h"
#include "estimate/missing/impute.h"
#include "estimate/structures/span.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_survey(SEXP x, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Sample sample = as_sample(x);
  const double count = sample.total_weight();
  const auto describe = [&](const CellSummary& cells, const auto& counts, const auto& row_pairs,
                            const auto& col_pairs, const bool prefers_moment) {
    return Rcpp::List::create(
        Named("count") = count, Named("centre") = cells.centre, Named("variance") = cells.variance,
        Named("counts") = counts,
        Named("pairs") = Rcpp::List::create(Named("rows") = row_pairs, Named("cols") = col_pairs),
        Named("prefers_moment") = prefers_moment);
  };
  if (const std::optional<CellSummary> cells = summarise_complete(runtime, sample)) {
    return describe(*cells, count, count, count, MomentSource::is_cheaper(sample));
  }
  const auto [cells, gaps] = summarise_with_gaps(runtime, sample);
  Rcpp::List survey = describe(cells, gaps.counts, gaps.row_pairs, gaps.col_pairs, false);
  if (!gaps.empty.empty()) survey["dropped"] = gaps.empty;
  return survey;
}

// [[Rcpp::export(rng = false)]]
double cpp_checksum(SEXP x, const Rcpp::List& engine) {
  return checksum(as_runtime(engine), as_sample(x));
}

// The cells' mean squares, and a scale for each row and column whose products are near them.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_scales(SEXP centre, SEXP variance, SEXP counts, const arma::mat& mean) {
  const arma::mat squares =
      mean_squares({as_view(centre), as_view(variance)}, as_view(counts), mean);
  const arma::vec cols =
      scales_of(squares, Side::cols, scales_of(squares, Side::rows, arma::ones(mean.n_cols)));
  return Rcpp::List::create(Named("squares") = squares, Named("cols") = as_vector(cols),
                            Named("rows") = as_vector(scales_of(squares, Side::rows, cols)));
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
  Model whole = as_model_of_factors(runtime, model);
  whole.mean = as_mean(runtime, model["mean"]);
  const Fit fit =
      flipflop(runtime, *as_source(runtime, source), whole, as_estimate(runtime, start), settings);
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
// A breakdown comes back as a value, since the loop that handles it may be in another process.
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

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_score(const Rcpp::List& source, const Rcpp::List& estimate,
                     const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Score score = as_source(runtime, source)->score(as_estimate(runtime, estimate));
  return Rcpp::List::create(Named("drift") = score.drift, Named("rows") = score.rows,
                            Named("cols") = score.cols, Named("df_slope") = score.df_slope);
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
arma::mat cpp_step_value(const Rcpp::List& step, const arma::vec& theta, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_step(runtime, step)->value(theta);
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_step_derivative(const Rcpp::List& step, const arma::vec& theta,
                              const arma::vec& direction, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_step(runtime, step)->derivative(theta, direction);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_step_traces(const Rcpp::List& step, const arma::vec& theta, SEXP against,
                                    const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_vector(as_step(runtime, step)->traces(theta, as_matrix(against)));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_step_curvature(const Rcpp::List& step, const arma::vec& theta, SEXP against,
                             const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_step(runtime, step)->curvature(theta, as_matrix(against));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_span_combine(const Rcpp::List& span, SEXP theta, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return Span::of(runtime, as_settings(span)).combine(as_matrix(theta));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_span_traces(const Rcpp::List& span, SEXP a, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return as_vector(Span::of(runtime, as_settings(span)).traces(as_matrix(a)));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_span_information(const Rcpp::List& span, SEXP metric, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  return Span::of(runtime, as_settings(span)).information(as_matrix(metric));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_normalising_size(SEXP sigma, const Rcpp::List& scale, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const Normalization normalization = as_normalization(scale);
  const Factor factor = as_factor(runtime, sigma);
  return Rcpp::List::create(Named("size") = normalization.size_of(runtime, factor),
                            Named("gradient") = normalization.gradient(runtime, factor));
}
