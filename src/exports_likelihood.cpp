// What R calls in the likelihood engine.
#include "bridge/likelihood.h"
#include "likelihood/conditioning.h"
#include "linalg/cholesky.h"

using namespace matstein;
using namespace matstein::bridge;
using Rcpp::Named;

// All that the solver can say at one theta. NULL where the covariance is not positive definite.
// [[Rcpp::export(rng = false)]]
SEXP cpp_block_likelihood(const Rcpp::List& model, const Rcpp::List& design, const arma::vec& theta,
                          const bool with_derivatives, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const BlockModel blocks = as_block_model(runtime, model);
  BlockSolver solver = as_block_solver(runtime, blocks, design);
  const std::optional<Likelihood> found = solver.move_to(Point(blocks.parameters, theta));
  if (!found) return R_NilValue;
  const Gradient gradient = with_derivatives ? solver.gradient() : Gradient();
  const arma::mat observed = with_derivatives ? solver.observed_information() : arma::mat();
  return Rcpp::List::create(
      Named("loglik") = found->loglik, Named("coefficients") = as_vector(solver.coefficients()),
      Named("root") = solver.root(), Named("gradient") = as_vector(gradient.gradient),
      Named("average") = gradient.average_information, Named("observed") = observed,
      Named("expected") = solver.expected_information(), Named("jacobian") = solver.jacobian());
}

// An Optimum, and what inference needs of the solver there.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_block_maximum(const Rcpp::List& model, const Rcpp::List& design,
                             const arma::mat& starts, const Rcpp::List& options,
                             const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const BlockModel blocks = as_block_model(runtime, model);
  BlockSolver solver = as_block_solver(runtime, blocks, design);
  const Optimum best =
      maximise(runtime, solver, blocks.parameters, starts, as_optimiser_options(options));
  Rcpp::List result = as_list(best);
  result["coefficients"] = as_vector(solver.coefficients());
  result["root"] = solver.root();
  if (best.axes.is_empty()) return result;
  result["expected"] = solver.expected_information();
  result["jacobian"] = solver.jacobian();
  if (Rcpp::as<bool>(options["with_scores"])) result["scores"] = solver.scores();
  if (Rcpp::as<bool>(options["with_kenward_roger"])) {
    result["kenward_roger"] = solver.kenward_roger_term(best.axes);
  }
  if (solver.jacobian().is_empty()) result["average"] = solver.gradient().average_information;
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_design_residuals(const Rcpp::List& design, const arma::vec& coefficients) {
  const Design entries = as_design(design);
  Rcpp::NumericVector residuals = Rcpp::clone(Rcpp::NumericVector(design["response"]));
  for (R_xlen_t i = 0; i < residuals.size(); ++i) {
    for (int at = entries.starts[i]; at < entries.starts[i + 1]; ++at) {
      residuals[i] -= entries.values[at] * coefficients[entries.columns[at]];
    }
  }
  return residuals;
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_block_transform(const Rcpp::List& model, const arma::vec& theta, arma::mat vectors,
                              SEXP operation, const Rcpp::List& engine) {
  static const std::map<std::string, Operation> operations{
      {"whiten", Operation::whiten}, {"colour", Operation::colour}, {"solve", Operation::solve}};
  const Runtime runtime = as_runtime(engine);
  const BlockModel blocks = as_block_model(runtime, model);
  transform(runtime, blocks, Point(blocks.parameters, theta), by_name(operations, operation),
            vectors);
  return vectors;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_block_condition(const Rcpp::List& model, const arma::vec& theta, arma::mat vectors,
                               const Rcpp::LogicalVector& is_seen, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const BlockModel blocks = as_block_model(runtime, model);
  const arma::vec variances =
      condition(runtime, blocks, Point(blocks.parameters, theta), is_seen.begin(), vectors);
  return Rcpp::List::create(Named("means") = vectors, Named("variances") = as_vector(variances));
}

// The covariance of some `records`, which count from 1.
// [[Rcpp::export(rng = false)]]
arma::mat cpp_record_covariance(const Rcpp::List& model, const arma::vec& theta,
                                const arma::uvec& records, const Rcpp::List& engine) {
  const Runtime runtime = as_runtime(engine);
  const BlockModel blocks = as_block_model(runtime, model);
  return Block(blocks.terms, arma::conv_to<std::vector<Index>>::from(records - 1))
      .covariance(Point(blocks.parameters, theta));
}

// Whether every eigenvalue of a symmetric matrix is above -`shift`.
// [[Rcpp::export(rng = false)]]
bool cpp_is_definite(const arma::mat& matrix, const double shift, const Rcpp::List& engine) {
  const Index order = matrix.n_rows;
  Cholesky cholesky;
  cholesky.reset(order, Cholesky::Keep::root);
  const Strided<double> lower = cholesky.matrix();
  for (Index j = 0; j < order; ++j) {
    std::copy_n(matrix.colptr(j) + j, order - j, lower.data + j + j * lower.stride);
    lower.data[j + j * lower.stride] += shift;
  }
  return cholesky.factorize(as_runtime(engine));
}
