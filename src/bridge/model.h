// Models and structure steps from their descriptions in R/fit-loop.R.
#ifndef MATSTEIN_BRIDGE_MODEL_H
#define MATSTEIN_BRIDGE_MODEL_H

#include <memory>
#include <string>

#include "bridge/convert.h"
#include "estimate/flipflop.h"

namespace matstein::bridge {

template <typename Value>
const Value& by_name(const std::map<std::string, Value>& choices, SEXP name) {
  const auto found = choices.find(Rcpp::as<std::string>(name));
  if (found == choices.end())
    throw std::invalid_argument(Rcpp::as<std::string>(name) + " is unknown");
  return found->second;
}

inline Settings as_settings(const Rcpp::List& list);

inline std::unique_ptr<const StructureStep> as_step(const Runtime& runtime,
                                                    const Rcpp::List& step) {
  return by_name(step_makers(), step["kind"])(runtime, as_settings(step));
}

inline Settings as_settings(const Rcpp::List& list) {
  const auto parts = [list](const Runtime& runtime) {
    const Rcpp::List given = list["parts"];
    Steps steps;
    for (SEXP part : given)
      steps.push_back(Rf_isNull(part) != 0 ? nullptr : as_step(runtime, part));
    return steps;
  };
  const auto numbers = [list](const char* const name) {
    return list.containsElementNamed(name) ? as_matrix(list[name]) : arma::mat();
  };
  return {numbers, parts};
}

inline Weights as_weights(SEXP weights) {
  if (Rf_isNull(weights) != 0) return {};
  const Rcpp::List parts(weights);
  return {as_matrix(parts["root"]), Rcpp::as<int>(parts["negatives"])};
}

inline SideModel as_side_model(const Runtime& runtime, const Rcpp::List& side) {
  SideModel model{as_weights(side["weights"]), {}};
  const Rcpp::List steps = side["steps"];
  for (SEXP step : steps) model.steps.push_back(as_step(runtime, step));
  return model;
}

inline std::unique_ptr<const MeanModel> as_mean(const Runtime& runtime, const Rcpp::List& mean) {
  return std::make_unique<MeanModel>(runtime, as_matrix(mean["known"]), as_matrix(mean["down"]),
                                     as_matrix(mean["across"]));
}

// The caller sets the mean, which may depend on the data.
inline Model as_model_of_factors(const Runtime& runtime, const Rcpp::List& model) {
  return {as_side_model(runtime, model["rows"]), as_side_model(runtime, model["cols"]), nullptr};
}

inline Normalization as_normalization(const Rcpp::List& scale) {
  using Measure = Normalization::Measure;
  static const std::map<std::string, Measure> measures{{"trace", Measure::trace},
                                                       {"det", Measure::det},
                                                       {"first", Measure::first},
                                                       {"none", Measure::none}};
  return {by_name(measures, scale["measure"]), as_matrix(scale["first"])};
}

inline Options as_options(const Rcpp::List& options) {
  return {Rcpp::as<double>(options["tol"]),
          Rcpp::as<int>(options["maxit"]),
          Rcpp::as<bool>(options["accelerate"]),
          as_normalization(options["working_scale"]),
          as_normalization(options["final_scale"]),
          Rcpp::as<bool>(options["authors_rule"]) ? StoppingRule::authors : StoppingRule::whitened,
          Rcpp::as<bool>(options["likelihood_ascends"]),
          nullptr};
}

}  // namespace matstein::bridge

#endif
