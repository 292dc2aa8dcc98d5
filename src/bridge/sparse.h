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

inline Mode as_mode(const Rcpp::List& given) {
  Mode mode{nullptr, nullptr, Rcpp::as<bool>(given["is_root"]) ? Form::root : Form::precision,
            arma::sp_mat(as_view(given["pattern"]))};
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
  return [analyse](const arma::sp_mat& pattern) {
    const arma::sp_mat upper = arma::trimatu(pattern);
    const Rcpp::List found =
        analyse(Rcpp::IntegerVector(upper.row_indices, upper.row_indices + upper.n_nonzero),
                Rcpp::IntegerVector(upper.col_ptrs, upper.col_ptrs + upper.n_cols + 1));
    const auto read = [&](const char* const name) {
      return Rcpp::as<std::vector<int>>(found[name]);
    };
    return Analysis{read("order"), read("firsts"), read("starts"), read("rows")};
  };
}

// The blocks of each pattern are the levels of a term, with an effect for each record.
inline std::vector<Effects> local_effects(const Runtime& runtime,
                                          const std::shared_ptr<const BlockModel>& model,
                                          std::vector<arma::uword>& records) {
  std::vector<Effects> terms;
  for (const std::vector<Index>& pattern : find_patterns(model->terms, model->partition)) {
    const Block block = model->partition.block(model->terms, pattern[0]);
    for (Index i = 0; i < block.order(); ++i) {
      for (const Index k : pattern) records.push_back(model->partition.of(k)[i]);
    }
    const Mode mode{[model, block](const Point& point) { return block.covariance(point); },
                    [model, block](const Point& point) { return block.derivatives(point); },
                    Form::precision, arma::sp_mat(arma::ones(block.order(), block.order()))};
    terms.emplace_back(runtime, pattern.size(), std::vector{mode});
  }
  return terms;
}

inline Equations as_equations(const Runtime& runtime, const Rcpp::List& model,
                              const Rcpp::List& given) {
  const auto count = Rcpp::as<arma::uword>(model["count"]);
  std::vector<Effects> residual;
  std::vector<Effects> random;
  arma::sp_mat loadings(count, 0);
  if (SEXP local = given["local"]; Rf_isNull(local) == 0) {
    std::vector<arma::uword> records;
    residual = local_effects(
        runtime, std::make_shared<const BlockModel>(as_block_model(runtime, local)), records);
    loadings = arma::sp_mat(arma::uvec(records), arma::regspace<arma::uvec>(0, count),
                            arma::ones(count), count, count);
  }
  for (const Rcpp::List term : Rcpp::List(given["terms"])) {
    std::vector<Mode> modes;
    for (const Rcpp::List mode : Rcpp::List(term["modes"])) modes.push_back(as_mode(mode));
    std::vector<Effects>& terms = Rcpp::as<bool>(term["is_residual"]) ? residual : random;
    terms.emplace_back(runtime, Rcpp::as<int>(term["levels"]), std::move(modes));
    const arma::sp_mat own(true, arma::conv_to<arma::umat>::from(as_matrix(term["places"])),
                           as_matrix(term["loadings"]), count, terms.back().size());
    loadings = arma::join_rows(loadings, own);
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
