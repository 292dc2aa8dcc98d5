// The sparse solver's models, from their descriptions in R/model-equations.R. They are valid for
// as long as R holds the lists.
#ifndef MATSTEIN_BRIDGE_SPARSE_H
#define MATSTEIN_BRIDGE_SPARSE_H

#include <memory>
#include <utility>
#include <vector>

#include "bridge/likelihood.h"
#include "likelihood/sparse/sparse_solver.h"

namespace matstein::bridge {

inline SparseMatrix as_pattern(const arma::mat& flags) {
  SparseMatrix pattern(flags.n_rows);
  for (arma::uword j = 0; j < flags.n_cols; ++j) {
    for (const arma::uword i : arma::find(flags.col(j)).eval()) pattern.add(i, 1.0);
    pattern.end_column();
  }
  return pattern;
}

inline Mode as_mode(const Rcpp::List& given) {
  Mode mode{nullptr, nullptr, Rcpp::as<bool>(given["is_root"]) ? Form::root : Form::precision,
            as_pattern(as_view(given["pattern"]))};
  if (given.containsElementNamed("known")) {
    mode.value = [known = SEXP(given["known"])](const Point& /*point*/) {
      return as_matrix(known);
    };
    return mode;
  }
  const int factor = Rcpp::as<int>(given["factor"]) - 1;
  mode.value = [factor](const Point& point) { return point.factors[factor]; };
  mode.derivatives = [factor](const Point& point) { return derivatives_of(point, factor); };
  return mode;
}

inline Analyser as_analyser(const Rcpp::Function& analyse) {
  return [analyse](const SparseMatrix& pattern) {
    const Rcpp::List found =
        analyse(pattern.indices, std::vector<int>(pattern.starts.begin(), pattern.starts.end()));
    const auto read = [&](const char* const name) {
      return Rcpp::as<std::vector<int>>(found[name]);
    };
    return Analysis{read("order"), read("firsts"), read("starts"), read("rows")};
  };
}

// The blocks of each pattern are the levels of a term, with an effect for each record.
inline std::vector<Effects> local_effects(const Runtime& runtime,
                                          const std::shared_ptr<const BlockModel>& model,
                                          SparseMatrix& loadings) {
  std::vector<Effects> terms;
  for (const std::vector<Index>& pattern : find_patterns(model->terms, model->partition)) {
    const Block block = model->partition.block(model->terms, pattern[0]);
    for (Index i = 0; i < block.order(); ++i) {
      for (const Index k : pattern) {
        loadings.add(model->partition.of(k)[i], 1.0);
        loadings.end_column();
      }
    }
    const Mode mode{[model, block](const Point& point) { return block.covariance(point); },
                    [model, block](const Point& point) { return block.derivatives(point); },
                    Form::precision, as_pattern(arma::ones(block.order(), block.order()))};
    terms.emplace_back(runtime, pattern.size(), std::vector{mode});
  }
  return terms;
}

inline Equations as_equations(const Runtime& runtime, const Rcpp::List& model,
                              const Rcpp::List& given) {
  std::vector<Effects> residual;
  std::vector<Effects> random;
  SparseMatrix loadings(Rcpp::as<int>(model["count"]));
  if (SEXP local = given["local"]; Rf_isNull(local) == 0) {
    residual = local_effects(
        runtime, std::make_shared<const BlockModel>(as_block_model(runtime, local)), loadings);
  }
  for (const Rcpp::List term : Rcpp::List(given["terms"])) {
    std::vector<Mode> modes;
    for (const Rcpp::List mode : Rcpp::List(term["modes"])) modes.push_back(as_mode(mode));
    std::vector<Effects>& terms = Rcpp::as<bool>(term["is_residual"]) ? residual : random;
    terms.emplace_back(runtime, Rcpp::as<int>(term["levels"]), std::move(modes));
    SparseMatrix by_record(terms.back().size());
    by_record.starts = Rcpp::as<std::vector<Index>>(term["starts"]);
    by_record.indices = Rcpp::as<std::vector<int>>(term["effects"]);
    by_record.values = Rcpp::as<std::vector<double>>(term["loadings"]);
    loadings.add_columns(by_record.transposed());
  }
  return {runtime, std::move(residual), std::move(random), std::move(loadings),
          as_analyser(model["analyse"])};
}

inline SparseCovariance as_sparse_covariance(const Runtime& runtime, const Rcpp::List& model) {
  std::vector<Equations> choices;
  for (const Rcpp::List given : Rcpp::List(model["equations"])) {
    choices.push_back(as_equations(runtime, model, given));
  }
  return SparseCovariance(std::move(choices));
}

}  // namespace matstein::bridge

#endif
