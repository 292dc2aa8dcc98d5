// The likelihood of y ~ N(X beta, V), where V is block diagonal.
//
// With W = V^-1, Phi = (X'WX)^-1, alpha = W (y - X beta), and H = W X Phi X'W under REML (else 0):
//   gradient              -tr(G V_a) / 2, where G = W - H - alpha alpha'
//   average information   (alpha' V_a W V_b alpha - b_a' Phi b_b) / 2, where b_a = X'W V_a alpha
//   expected information  tr(V_a W V_b (W / 2 - H)) + tr(Phi J_a Phi J_b) / 2, the last under REML,
//                         where J_a = X'W V_a W X
//   observed information  twice the average, less the expected, plus tr(G V_ab) / 2
// V_a is block diagonal, so each trace needs only the diagonal blocks, summed over a pattern.
#ifndef MATSTEIN_LIKELIHOOD_BLOCK_SOLVER_H
#define MATSTEIN_LIKELIHOOD_BLOCK_SOLVER_H

#include <optional>
#include <vector>

#include "likelihood/batches.h"
#include "likelihood/solver.h"

namespace matstein {

struct BlockModel {
  Parameters parameters;
  Terms terms;
  Partition partition;
};

class BlockSolver final : public Solver {
 public:
  // The first `restricted` coefficients are integrated out: all under REML. H and the last term of
  // the expected information are then those of these columns alone.
  // Without `has_jacobian`, J is too large to form, and the Hessian lacks its term.
  BlockSolver(const Runtime& runtime, const BlockModel& model, const Design& design,
              Index restricted, bool has_jacobian);

  Index records() const override { return model_.partition.starts[model_.partition.count]; }
  std::optional<Likelihood> move_to(Point point) override;
  Gradient gradient() override { return differentiate(true); }
  arma::vec gradient_alone() override { return differentiate(false).gradient; }
  arma::mat observed_information() override;

  // After move_to(): beta, and an upper triangular R with Phi = R R'.
  const arma::vec& coefficients() const { return coefficients_; }
  const arma::mat& root() const { return root_; }
  // X_k' alpha_k, in a column for each block.
  arma::mat scores() const;
  // The sum of (V_e W X)' W (V_e W X) over the directions e in the columns of `axes`.
  arma::mat kenward_roger_term(const arma::mat& axes) const;

  // After observed_information(): the expected one, and R' J_a R in a column for each parameter.
  const arma::mat& expected_information() const { return expected_; }
  const arma::mat& jacobian() const { return jacobian_; }

 private:
  // A batch's W [X y] in the layout of Batch::rows(), and its alpha with a column for each block.
  struct Solved {
    arma::mat rows;
    arma::mat alpha;
  };

  Gradient differentiate(bool with_information);
  Solved solve(const Batch& batch, const BlockInverse& inverse, arma::mat* hat = nullptr) const;
  // The same for `rows` that are already multiplied by W, or else whitened.
  Solved split(const Batch& batch, arma::mat rows, arma::mat* hat) const;
  template <typename Sums, typename Work>
  Sums sum_over_tasks(Sums zero, double flops, const Work& work) const;
  void add_jacobian(const Batch& batch, const Solved& solved, const Derivatives& derivatives,
                    const std::vector<Derivatives::Half>& halves, arma::mat& sums) const;
  void whiten_jacobian();

  const Runtime& runtime_;
  const BlockModel& model_;
  Design design_;
  Index restricted_;
  bool has_jacobian_;
  std::vector<Task> tasks_;
  double flops_ = 0.0;  // of one pass over the design
  bool keeps_factors_ = true;

  Point point_;
  std::vector<std::optional<BlockFactor>> factors_;  // of each task, if they are kept
  arma::vec coefficients_;
  arma::mat root_;
  arma::mat covariance_;  // Phi of the restricted columns alone
  arma::mat average_;
  arma::mat expected_;
  arma::mat jacobian_;
};

}  // namespace matstein

#endif
