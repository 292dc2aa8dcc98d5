// The likelihood engine's models, from their descriptions in R/model-records.R. All are views,
// valid for as long as R holds the lists.
#ifndef MATSTEIN_BRIDGE_LIKELIHOOD_H
#define MATSTEIN_BRIDGE_LIKELIHOOD_H

#include <array>
#include <memory>
#include <utility>

#include "bridge/model.h"
#include "likelihood/block_solver.h"
#include "likelihood/optimiser.h"

namespace matstein::bridge {

inline const double* numbers_or_null(SEXP numbers) {
  return Rf_isNull(numbers) != 0 ? nullptr : REAL_RO(numbers);
}

inline Parameters as_parameters(const Runtime& runtime, const Rcpp::List& given) {
  Parameters parameters{
      {}, as_matrix(given["lower"]), as_matrix(given["upper"]), as_matrix(given["typical"])};
  for (const Rcpp::List factor : Rcpp::List(given["factors"])) {
    const Rcpp::IntegerVector at = factor["at"];
    parameters.factors.push_back(
        {as_step(runtime, factor["structure"]), arma::span(at[0] - 1, at[at.size() - 1] - 1),
         Rcpp::as<bool>(factor["is_definite"]), Rcpp::as<bool>(factor["is_relative"])});
  }
  return parameters;
}

inline std::unique_ptr<const Component> as_component(const Rcpp::List& given) {
  if (given.containsElementNamed("order")) {
    const bool is_sparse = given.containsElementNamed("starts");
    const Relation::Entries entries{Rcpp::as<int>(given["order"]), REAL_RO(given["values"]),
                                    is_sparse ? INTEGER_RO(given["starts"]) : nullptr,
                                    is_sparse ? INTEGER_RO(given["rows"]) : nullptr};
    return std::make_unique<Relation>(entries, INTEGER_RO(given["levels"]));
  }
  if (given.containsElementNamed("times")) {
    return std::make_unique<Serial>(Rcpp::as<int>(given["parameter"]) - 1, REAL_RO(given["times"]));
  }
  return std::make_unique<Loaded>(Rcpp::as<int>(given["factor"]) - 1, Rcpp::as<int>(given["width"]),
                                  INTEGER_RO(given["rows"]), numbers_or_null(given["loadings"]));
}

inline BlockModel as_block_model(const Runtime& runtime, const Rcpp::List& given) {
  Terms terms;
  for (const Rcpp::List term : Rcpp::List(given["terms"])) {
    terms.push_back({numbers_or_null(term["scales"]), INTEGER_RO(term["levels"]), {}});
    for (const Rcpp::List component : Rcpp::List(term["components"])) {
      terms.back().components.push_back(as_component(component));
    }
  }
  SEXP starts = given["starts"];
  return {as_parameters(runtime, given["parameters"]),
          std::move(terms),
          {Rf_xlength(starts) - 1, INTEGER_RO(starts), INTEGER_RO(given["records"])}};
}

inline Design as_design(const Rcpp::List& design) {
  return {Rcpp::as<int>(design["size"]), INTEGER_RO(design["starts"]),
          INTEGER_RO(design["columns"]), REAL_RO(design["values"]), REAL_RO(design["response"])};
}

inline BlockSolver as_block_solver(const Runtime& runtime, const BlockModel& model,
                                   const Rcpp::List& design) {
  // The effects of missing cells come first, and are integrated out under ML too.
  const int missing = design.containsElementNamed("missing") ? Rcpp::as<int>(design["missing"]) : 0;
  return {runtime, model, as_design(design),
          Rcpp::as<bool>(design["is_restricted"]) ? Rcpp::as<int>(design["size"]) : missing,
          Rcpp::as<bool>(design["has_jacobian"])};
}

inline OptimiserOptions as_optimiser_options(const Rcpp::List& given) {
  OptimiserOptions options{Rcpp::as<double>(given["tol"]), Rcpp::as<int>(given["maxit"]),
                           Rcpp::as<bool>(given["is_rough"]), Rcpp::as<double>(given["nearby"]),
                           nullptr};
  if (SEXP watcher = given["watcher"]; Rf_isNull(watcher) == 0) {
    options.after_iteration = [watch = Rcpp::Function(watcher)] { watch(); };
  }
  return options;
}

inline Rcpp::List as_list(const Optimum& best) {
  using Rcpp::Named;
  constexpr std::array kEndings{"converged", "rounding_floor", "out_of_iterations", "stalled",
                                "singular"};
  return Rcpp::List::create(Named("ending") = kEndings.at(static_cast<std::size_t>(best.ending)),
                            Named("theta") = as_vector(best.theta), Named("loglik") = best.loglik,
                            Named("condition") = best.condition, Named("deltas") = best.deltas,
                            Named("logliks") = best.logliks, Named("axes") = best.axes,
                            Named("last_step") = as_vector(best.last_step),
                            Named("ranks_lost") = as_vector(best.ranks_lost),
                            Named("next_maximum") = best.next_maximum,
                            Named("singular_height") = best.singular_height);
}

}  // namespace matstein::bridge

#endif
