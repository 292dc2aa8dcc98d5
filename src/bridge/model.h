// Models and structure steps from their descriptions in R/model.R.
#ifndef MATSTEIN_BRIDGE_MODEL_H
#define MATSTEIN_BRIDGE_MODEL_H

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bridge/convert.h"
#include "estimate/flipflop.h"
#include "estimate/structures/ar1.h"
#include "estimate/structures/blocks.h"
#include "estimate/structures/compound.h"
#include "estimate/structures/linear.h"
#include "estimate/structures/projection.h"
#include "estimate/structures/shrinkage.h"

namespace matstein::bridge {

// A step written in R, such as the graphical lasso. The loop runs steps on R's own thread.
class StepInR final : public StructureStep {
 public:
  explicit StepInR(SEXP function) : function_(function) {}

  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    return as_matrix(Rcpp::RObject(function_(scatter)));
  }

 private:
  Rcpp::Function function_;
};

inline std::vector<int> as_integers(SEXP values) {
  return Rf_isNull(values) != 0 ? std::vector<int>() : Rcpp::as<std::vector<int>>(values);
}

// R's bases run from the fitted coordinates to the data's, and the core's run the other way.
inline arma::mat as_basis(SEXP basis) { return as_matrix(basis).t(); }

inline Span as_span(const Runtime& runtime, const Rcpp::List& span) {
  return {runtime,
          Rcpp::as<int>(span["order"]),
          Rcpp::as<int>(span["size"]),
          as_integers(span["pattern"]),
          as_matrix(span["templates"]),
          as_basis(span["basis"]),
          as_matrix(span["gram_inverse"])};
}

inline std::unique_ptr<const StructureStep> as_step(const Runtime& runtime,
                                                    const Rcpp::List& step) {
  const auto kind = Rcpp::as<std::string>(step["kind"]);
  if (kind == "ar1") {
    return std::make_unique<Ar1>(runtime, as_integers(step["positions"]), as_basis(step["basis"]));
  }
  if (kind == "blocks") return std::make_unique<Blocks>(as_integers(step["groups"]));
  if (kind == "compound") return std::make_unique<Compound>(runtime, as_matrix(step["direction"]));
  if (kind == "linear") {
    return std::make_unique<Linear>(as_span(runtime, step["span"]), as_matrix(step["interior"]));
  }
  if (kind == "projection") {
    return std::make_unique<Projection>(as_span(runtime, step["span"]), as_matrix(step["probes"]),
                                        as_matrix(step["solver"]));
  }
  if (kind == "shrinkage") {
    const arma::mat tau = as_matrix(step["tau"]);
    return std::make_unique<Shrinkage>(Rcpp::as<double>(step["amount"]),
                                       tau.is_empty() ? std::nullopt : std::optional(tau[0]),
                                       Rcpp::as<double>(step["ridge"]));
  }
  return std::make_unique<StepInR>(step["fit"]);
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

inline Model as_model(const Runtime& runtime, const Rcpp::List& model) {
  const Rcpp::List mean = model["mean"];
  return {as_side_model(runtime, model["rows"]),
          as_side_model(runtime, model["cols"]),
          {as_matrix(mean["known"]), as_matrix(mean["down"]), as_matrix(mean["across"])}};
}

inline Normalization as_normalization(const std::string& name) {
  if (name == "trace") return Normalization::trace;
  if (name == "det") return Normalization::det;
  return name == "first" ? Normalization::first : Normalization::none;
}

inline Options as_options(const Rcpp::List& options) {
  return {Rcpp::as<double>(options["tol"]),
          Rcpp::as<int>(options["maxit"]),
          Rcpp::as<bool>(options["accelerate"]),
          as_normalization(Rcpp::as<std::string>(options["normalize"])),
          Rcpp::as<bool>(options["authors_rule"]) ? StoppingRule::authors : StoppingRule::whitened,
          Rcpp::as<bool>(options["scale_matters"]),
          Rcpp::as<bool>(options["likelihood_ascends"]),
          nullptr};
}

}  // namespace matstein::bridge

#endif
