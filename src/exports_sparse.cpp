// What R calls in the sparse solver.
#include "bridge/sparse.h"

using namespace matstein;
using namespace matstein::bridge;

namespace {

struct SparseModel {
  SparseModel(const Rcpp::List& model, const Rcpp::List& engine)
      : runtime(as_runtime(engine)),
        parameters(as_parameters(runtime, model["parameters"])),
        covariance(as_sparse_covariance(runtime, model)) {}

  SparseSolver solver(const Rcpp::List& design) {
    return {runtime, parameters, covariance, as_design(design),
            Rcpp::as<bool>(design["is_restricted"])};
  }

  Runtime runtime;
  Parameters parameters;
  SparseCovariance covariance;
};

void add_results(const SparseSolver& solver, const Rcpp::List& design, const bool with_derivatives,
                 Rcpp::List& result) {
  result["coefficients"] = as_vector(solver.coefficients());
  result["root"] = solver.root();
  if (!with_derivatives) return;
  result["expected"] = solver.expected_information();
  result["jacobian"] = Rcpp::as<bool>(design["has_jacobian"]) ? solver.jacobian() : arma::mat();
}

}  // namespace

// As cpp_block_likelihood(), without the observed information.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sparse_likelihood(const Rcpp::List& model, const Rcpp::List& design,
                           const arma::vec& theta, const Rcpp::List& engine) {
  SparseModel sparse(model, engine);
  SparseSolver solver = sparse.solver(design);
  const std::optional<Likelihood> found = solver.move_to(Point(sparse.parameters, theta));
  if (!found) return R_NilValue;
  const Gradient gradient = solver.gradient();
  Rcpp::List result = Rcpp::List::create(Rcpp::Named("loglik") = found->loglik,
                                         Rcpp::Named("gradient") = as_vector(gradient.gradient),
                                         Rcpp::Named("average") = gradient.average_information);
  add_results(solver, design, true, result);
  return result;
}

// As cpp_block_maximum(), without the scores.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_maximum(const Rcpp::List& model, const Rcpp::List& design,
                              const arma::mat& starts, const Rcpp::List& options,
                              const Rcpp::List& engine) {
  SparseModel sparse(model, engine);
  SparseSolver solver = sparse.solver(design);
  const Optimum best =
      maximise(sparse.runtime, solver, sparse.parameters, starts, as_optimiser_options(options));
  Rcpp::List result = as_list(best);
  add_results(solver, design, !best.axes.is_empty(), result);
  if (!best.axes.is_empty() && Rcpp::as<bool>(options["with_kenward_roger"])) {
    result["kenward_roger"] = solver.kenward_roger_term(best.axes);
  }
  return result;
}

// A `pointer` to the covariance at theta, and the number of its `effects`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_covariance(const Rcpp::List& model, const arma::vec& theta,
                                 const bool is_factorised, const Rcpp::List& engine) {
  const Rcpp::XPtr<SparseModel> sparse(new SparseModel(model, engine), true, R_NilValue, model);
  const Point point(sparse->parameters, theta);
  sparse->covariance.equations().move_to(point);
  if (is_factorised && !sparse->covariance.factorize(point)) {
    throw std::domain_error("the covariance is singular to working precision");
  }
  return Rcpp::List::create(Rcpp::Named("pointer") = sparse,
                            Rcpp::Named("effects") = sparse->covariance.equations().effects());
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_sparse_apply(SEXP pointer, const arma::mat& rows, SEXP operation) {
  using Operation = arma::mat (Equations::*)(const arma::mat&) const;
  static const std::map<std::string, Operation> operations{{"times", &Equations::times_covariance},
                                                           {"solve", &Equations::solve},
                                                           {"draw", &Equations::draw}};
  const Rcpp::XPtr<SparseModel> sparse(pointer);
  return (sparse->covariance.equations().*by_name(operations, operation))(rows);
}

// The entries of the Cholesky factor of a symmetric pattern in the given order, counted until they
// pass `most`. Row k has one for each node on the elimination tree's paths from its own entries.
// [[Rcpp::export(rng = false)]]
double cpp_count_factor_entries(const std::vector<int>& rows, const std::vector<int>& starts,
                                const std::vector<int>& order, const double most) {
  const auto size = static_cast<int>(order.size());
  std::vector<int> ranks(size);
  for (int k = 0; k < size; ++k) ranks[order[k]] = k;
  std::vector<int> parents(size, size);
  std::vector<int> last_seen(size, -1);
  double count = size;
  for (int k = 0; k < size && count <= most; ++k) {
    for (int at = starts[order[k]]; at < starts[order[k] + 1]; ++at) {
      for (int i = ranks[rows[at]]; i < k && last_seen[i] != k; i = parents[i]) {
        parents[i] = std::min(parents[i], k);
        last_seen[i] = k;
        ++count;
      }
    }
  }
  return count;
}
