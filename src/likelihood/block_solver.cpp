#include "likelihood/block_solver.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

namespace matstein {
namespace {

// The same numbers, with so many rows.
arma::mat folded(const arma::mat& a, const Index rows) {
  const auto height = static_cast<arma::uword>(rows);
  return {const_cast<double*>(a.memptr()), height, a.n_elem / height, false, true};
}

// sum += a b', on the lower triangle at least.
void add_product(const Runtime& runtime, const arma::mat& a, const arma::mat& b, arma::mat& sum) {
  runtime.multiply_on_threads({a.n_rows, b.n_rows, a.n_cols, view(a), view(b), target(sum),
                               Shape::lower_result, Update::add});
}

// Adds the corner of `own` to those rows, which are sorted, and columns of `all`.
void scatter(const Runtime& runtime, const arma::mat& own, const std::vector<arma::uword>& rows,
             const std::vector<arma::uword>& cols, const Strided<double> all) {
  constexpr std::size_t kLeastRun = 32;  // of adjacent rows, for which a vector routine pays
  const bool is_run = rows.size() >= kLeastRun && rows.back() + 1 == rows.size();
  for (std::size_t j = 0; j < cols.size(); ++j) {
    double* const to = all.data + cols[j] * all.stride;
    const double* const from = own.colptr(j);
    if (is_run) {
      add_multiple(runtime, to, 1.0, from, rows.size());
    } else {
      for (std::size_t i = 0; i < rows.size(); ++i) to[rows[i]] += from[i];
    }
  }
}

void move_sum(arma::mat& from, arma::mat& to) {
  to += from;
  from.zeros();
}

struct MatrixSum {
  arma::mat matrix;

  void take_from(MatrixSum& part) { move_sum(part.matrix, matrix); }
};

struct GramSums {
  arma::mat gram;  // [X y]' W [X y]
  double log_det = 0.0;
  double condition = 1.0;

  void take_from(GramSums& part) {
    move_sum(part.gram, gram);
    log_det += std::exchange(part.log_det, 0.0);
    condition = std::max(condition, part.condition);
  }
};

struct GradientSums {
  arma::vec traces;   // tr(G V_a)
  arma::mat squares;  // alpha' V_a W V_b alpha
  arma::mat mixed;    // b_a

  void take_from(GradientSums& part) {
    move_sum(part.traces, traces);
    move_sum(part.squares, squares);
    move_sum(part.mixed, mixed);
  }
};

struct HessianSums {
  arma::mat expected;
  Curvature curvature;
  arma::mat jacobian;  // X'W U_a W X, for the halves U_a

  void take_from(HessianSums& part) {
    move_sum(part.expected, expected);
    curvature.take_from(part.curvature);
    move_sum(part.jacobian, jacobian);
  }
};

// Products with W on both sides lose twice the digits of its condition. Whitened derivatives lose
// them once, but are dense.
bool needs_whitening(const BlockFactor& factor, const Derivatives& derivatives) {
  constexpr double kIllConditioned = 3e3;
  constexpr Index kMostEntries = 10'000'000;
  return factor.condition() > kIllConditioned &&
         derivatives.size() * derivatives.order() * derivatives.order() < kMostEntries;
}

Derivatives whitened(const Runtime& runtime, const Derivatives& derivatives,
                     const BlockFactor& factor, const Index all_parameters) {
  Derivatives result(derivatives.order(), all_parameters);
  for (const arma::uword parameter : derivatives.parameters()) {
    arma::vec unit(all_parameters, arma::fill::zeros);
    unit[parameter] = 1.0;
    arma::mat change = derivatives.combine(unit.memptr());
    factor.whiten(runtime, change);
    arma::inplace_trans(change);
    factor.whiten(runtime, change);
    for (Index j = 0; j < derivatives.order(); ++j) {
      for (Index i = j; i < derivatives.order(); ++i) result.add(parameter, i, j, change.at(i, j));
    }
  }
  return result;
}

template <typename Sums, typename Work>
Sums sum_over(const Runtime& runtime, const Index count, Sums total, const double flops,
              const Work& work) {
  const auto work_through = [&](Sums& sums, const Range range) {
    for (Index k = range.first; k < range.last; ++k) work(k, sums);
  };
  const Chunks chunks(count, flops / static_cast<double>(count));
  if (chunks.size() == 1) {
    work_through(total, chunks[0]);
  } else {
    runtime.reduce(chunks, total, work_through, [&](Sums& sums) { total.take_from(sums); });
  }
  return total;
}

}  // namespace

BlockSolver::BlockSolver(const Runtime& runtime, const BlockModel& model, const Design& design,
                         const Index restricted, const bool has_jacobian)
    : runtime_(runtime),
      model_(model),
      design_(design),
      restricted_(restricted),
      has_jacobian_(has_jacobian),
      tasks_(plan_tasks(model.terms, model.partition, design)),
      factors_(tasks_.size()) {
  constexpr double kMostKept = 4e6;  // entries of the factors of small blocks, and of the design
  constexpr double kOverhead = 2e4;  // of a task, in flops that take as long
  double entries = 0.0;
  double design_entries = 0.0;
  for (Task& task : tasks_) {
    const auto order = static_cast<double>(task.block.order());
    entries += std::min(order * order, kMostKept / 100);
    flops_ += kOverhead + order * order * (order + 100);
    for (Batch& batch : task.batches) {
      const auto width = static_cast<double>(batch.width());
      const double size = static_cast<double>(batch.blocks.size()) * width * order;
      flops_ += size * (width + order);
      design_entries += size;
      if (design_entries <= kMostKept) batch.kept = batch.rows(design, model.partition);
    }
  }
  keeps_factors_ = entries <= kMostKept;
}

// work(task, factor, sums), at the last point.
template <typename Sums, typename Work>
Sums BlockSolver::sum_over_tasks(Sums zero, const double flops, const Work& work) const {
  return sum_over(runtime_, tasks_.size(), std::move(zero), flops, [&](const Index k, Sums& sums) {
    if (keeps_factors_) return work(tasks_[k], *factors_[k], sums);
    work(tasks_[k], *tasks_[k].block.factorize(runtime_, point_), sums);
  });
}

std::optional<Likelihood> BlockSolver::move_to(Point point) {
  point_ = std::move(point);
  const Index size = design_.size;
  std::atomic<bool> has_failed{false};
  const auto add_task = [&](const Index k, GramSums& sums) {
    if (has_failed) return;
    const Task& task = tasks_[k];
    factors_[k].reset();
    std::optional<BlockFactor> factor = task.block.factorize(runtime_, point_);
    if (!factor) return has_failed.store(true);
    sums.log_det += static_cast<double>(task.count) * factor->log_det();
    sums.condition = std::max(sums.condition, factor->condition());
    for (const Batch& batch : task.batches) {
      arma::mat rows = batch.rows(design_, model_.partition);
      factor->whiten(runtime_, rows);
      arma::mat gram(batch.width(), batch.width(), arma::fill::zeros);
      add_product(runtime_, folded(rows, batch.width()), folded(rows, batch.width()), gram);
      std::vector<arma::uword> columns = batch.columns;
      columns.push_back(size);
      scatter(runtime_, gram, columns, columns, target(sums.gram));
    }
    if (keeps_factors_) factors_[k] = std::move(factor);
  };
  GramSums sums = sum_over(runtime_, tasks_.size(), GramSums{arma::zeros(size + 1, size + 1)},
                           flops_, add_task);
  if (has_failed) return std::nullopt;
  double deviance = sums.log_det + sums.gram(size, size);
  if (size > 0) {
    const std::optional<Factor> gram =
        Factor::of(runtime_, arma::symmatl(sums.gram.submat(0, 0, size - 1, size - 1)));
    if (!gram) return std::nullopt;
    const arma::vec effects =
        times_transposed(runtime_, gram->whitener(), sums.gram.submat(size, 0, size, size - 1));
    root_ = gram->whitener().t();
    coefficients_ = times(runtime_, root_, effects);
    deviance -= inner(effects, effects);
  }
  if (restricted_ > 0) {
    const arma::mat leading = root_.head_cols(restricted_);
    covariance_ = times_transposed(runtime_, leading, leading, Shape::lower_result);
    for (const double pivot : arma::vec(leading.diag())) deviance -= 2.0 * std::log(pivot);
  }
  const auto free = static_cast<double>(records() - restricted_);
  const double loglik = -0.5 * (deviance + free * std::log(2.0 * arma::datum::pi));
  if (!std::isfinite(loglik)) return std::nullopt;
  return Likelihood{loglik, sums.condition};
}

// Adds the batch's blocks of H to the lower triangle of `hat`, if that is given.
BlockSolver::Solved BlockSolver::solve(const Batch& batch, const BlockInverse& inverse,
                                       arma::mat* const hat) const {
  return split(batch, inverse.times(runtime_, batch.rows(design_, model_.partition)), hat);
}

BlockSolver::Solved BlockSolver::split(const Batch& batch, arma::mat rows,
                                       arma::mat* const hat) const {
  Solved solved{std::move(rows), {}};
  const Index order = solved.rows.n_cols;
  const Index size = batch.width() - 1;
  const auto count = static_cast<Index>(batch.blocks.size());
  arma::mat design(order * count, size, arma::fill::none);
  solved.alpha.set_size(order, count);
  for (Index i = 0; i < order; ++i) {
    for (Index k = 0; k < count; ++k) {
      const double* const own = solved.rows.colptr(i) + k * batch.width();
      for (Index j = 0; j < size; ++j) design.at(i + k * order, j) = own[j];
      solved.alpha.at(i, k) = own[size];
    }
  }
  if (size == 0) return solved;
  const arma::uvec columns(batch.columns);
  const arma::vec coefficients = coefficients_(columns);
  runtime_.multiply({order * count,
                     1,
                     size,
                     view(design),
                     {coefficients.memptr(), 1},
                     {solved.alpha.memptr(), 0},
                     Shape::full,
                     Update::subtract});
  if (hat != nullptr && restricted_ > 0) {
    const arma::mat weighted =
        size == design_.size ? times_transposed(runtime_, design, covariance_)
                             : times_transposed(runtime_, design, covariance_(columns, columns));
    add_product(runtime_, folded(weighted, order), folded(design, order), *hat);
  }
  return solved;
}

Gradient BlockSolver::differentiate(const bool with_information) {
  point_.add_jacobians(model_.parameters);
  const Index count = model_.parameters.size();
  const auto add_task = [&](const Task& task, const BlockFactor& factor, GradientSums& sums) {
    const Index order = task.block.order();
    const BlockInverse inverse(runtime_, factor);
    arma::mat hat(order, order, arma::fill::zeros);
    arma::mat scatter_sum(order, order, arma::fill::zeros);
    std::vector<Solved> solved;
    for (const Batch& batch : task.batches) {
      Solved own = solve(batch, inverse, &hat);
      add_product(runtime_, own.alpha, own.alpha, scatter_sum);
      if (with_information) solved.push_back(std::move(own));
    }
    hat = static_cast<double>(task.count) * inverse.matrix() - hat - scatter_sum;
    if (!with_information) return task.block.add_traces(point_, hat, sums.traces);
    const Derivatives derivatives = task.block.derivatives(point_);
    mirror_lower(hat);
    derivatives.add_traces(hat, sums.traces);
    // The sum of alpha alpha' stands for any number of blocks, but costs as much as many.
    const bool by_scatter =
        (task.block.is_grid() || task.count >= order) && !needs_whitening(factor, derivatives);
    arma::mat squares(derivatives.size(), derivatives.size(), arma::fill::zeros);
    for (std::size_t k = 0; k < solved.size(); ++k) {
      const Batch& batch = task.batches[k];
      arma::mat moved = derivatives.times(solved[k].alpha);
      const arma::mat wide = folded(moved, derivatives.size());
      scatter(runtime_, times_transposed(runtime_, folded(solved[k].rows, batch.width()), wide),
              batch.columns, derivatives.parameters(), target(sums.mixed));
      if (by_scatter) continue;
      factor.whiten(runtime_, moved);
      add_product(runtime_, wide, wide, squares);
    }
    if (!by_scatter) return derivatives.scatter(arma::symmatl(squares), sums.squares);
    mirror_lower(scatter_sum);
    task.block.add_pair_traces(runtime_, point_, derivatives, inverse, scatter_sum, sums.squares);
  };
  const GradientSums sums = sum_over_tasks(
      GradientSums{arma::zeros(count), arma::zeros(count, count), arma::zeros(design_.size, count)},
      4.0 * flops_, add_task);
  if (!with_information) return {-0.5 * sums.traces, {}};
  average_ = 0.5 * sums.squares;
  if (design_.size > 0) {
    const arma::mat mixed = times(runtime_, sums.mixed.t(), root_);
    average_ -= 0.5 * times_transposed(runtime_, mixed, mixed, Shape::lower_result);
  }
  return {-0.5 * sums.traces, average_};
}

void BlockSolver::add_jacobian(const Batch& batch, const Solved& solved,
                               const Derivatives& derivatives,
                               const std::vector<Derivatives::Half>& halves,
                               arma::mat& sums) const {
  const Index height = solved.rows.n_rows;
  arma::mat left;
  arma::mat right;
  arma::mat product(batch.width(), batch.width(), arma::fill::none);
  for (std::size_t a = 0; a < halves.size(); ++a) {
    const Derivatives::Half& half = halves[a];
    left.set_size(height, half.rows.size());
    right.zeros(height, half.rows.size());
    for (std::size_t k = 0; k < half.rows.size(); ++k) {
      std::copy_n(solved.rows.colptr(half.rows[k]), height, left.colptr(k));
    }
    for (const Derivatives::Entry& entry : half.entries) {
      add_multiple(runtime_, right.colptr(entry.row), entry.value, solved.rows.colptr(entry.col),
                   height);
    }
    const Index width = batch.width();
    runtime_.multiply({width,
                       width - 1,
                       static_cast<Index>(left.n_elem) / width,
                       {left.memptr(), width},
                       {right.memptr(), width},
                       target(product)});
    scatter(runtime_, product, batch.columns, batch.columns,
            {sums.colptr(derivatives.parameters()[a]), design_.size});
  }
}

void BlockSolver::whiten_jacobian() {
  const Index size = design_.size;
  const arma::mat whitener = root_.t();
  runtime_.for_each(Chunks(jacobian_.n_cols, 3.0 * std::pow(size, 3)), [&](const Range range) {
    for (Index a = range.first; a < range.last; ++a) {
      arma::mat own(jacobian_.colptr(a), size, size, false, true);
      own = congruence(runtime_, whitener, own + own.t());
    }
  });
}

arma::mat BlockSolver::observed_information() {
  const Index count = model_.parameters.size();
  const auto add_task = [&](const Task& task, const BlockFactor& factor, HessianSums& sums) {
    const Index order = task.block.order();
    const BlockInverse inverse(runtime_, factor);
    Derivatives derivatives = task.block.derivatives(point_);
    const bool is_whitened = needs_whitening(factor, derivatives);
    if (is_whitened) derivatives = whitened(runtime_, derivatives, factor, count);
    const auto halves = has_jacobian_ ? derivatives.halves() : std::vector<Derivatives::Half>();
    arma::mat hat(order, order, arma::fill::zeros);
    arma::mat whitened_hat = is_whitened ? hat : arma::mat();
    arma::mat g(order, order, arma::fill::zeros);
    for (const Batch& batch : task.batches) {
      Solved solved = solve(batch, inverse, &hat);
      add_product(runtime_, solved.alpha, solved.alpha, g);
      if (is_whitened) {
        arma::mat rows = batch.rows(design_, model_.partition);
        factor.whiten(runtime_, rows);
        solved = split(batch, std::move(rows), &whitened_hat);
      }
      add_jacobian(batch, solved, derivatives, halves, sums.jacobian);
    }
    const double half_count = 0.5 * static_cast<double>(task.count);
    const arma::mat half_precision = half_count * inverse.matrix();
    hat = arma::symmatl(half_precision - hat);
    if (is_whitened) {
      const arma::mat identity = arma::eye(order, order);
      derivatives.scatter(
          derivatives.pair_traces(runtime_, identity,
                                  arma::symmatl(half_count * identity - whitened_hat)),
          sums.expected);
    } else {
      task.block.add_pair_traces(runtime_, point_, derivatives, inverse, hat, sums.expected);
    }
    g = half_precision + hat - g;
    task.block.add_curvature(point_, g, sums.curvature);
  };
  jacobian_.reset();
  const Index entries = has_jacobian_ ? design_.size * design_.size : 0;
  // Each chunk ends with a pass over its sums, so large ones call for few chunks.
  const double flops = flops_ * static_cast<double>(count) /
                       std::max(1.0, static_cast<double>(entries * count) / 1e5);
  HessianSums sums = sum_over_tasks(
      HessianSums{arma::zeros(count, count), Curvature(point_), arma::zeros(entries, count)}, flops,
      add_task);
  expected_ = std::move(sums.expected);
  jacobian_ = std::move(sums.jacobian);
  if (entries > 0) whiten_jacobian();
  if (entries > 0 && restricted_ > 0) {
    arma::mat turned = jacobian_.t();
    for (Index at = 0; at < entries; ++at) {
      if (std::max(at % design_.size, at / design_.size) >= restricted_) turned.col(at).zeros();
    }
    expected_ += 0.5 * times_transposed(runtime_, turned, turned, Shape::lower_result);
  }
  return 2.0 * average_ - expected_ + 0.5 * sums.curvature.total(model_.parameters, point_.theta);
}

arma::mat BlockSolver::scores() const {
  arma::mat scores(design_.size, model_.partition.count, arma::fill::zeros);
  const auto add_task = [&](const Task& task, const BlockFactor& factor, MatrixSum& /*none*/) {
    const BlockInverse inverse(runtime_, factor);
    for (const Batch& batch : task.batches) {
      const arma::mat alpha = solve(batch, inverse).alpha;
      for (arma::uword k = 0; k < alpha.n_cols; ++k) {
        for (arma::uword i = 0; i < alpha.n_rows; ++i) {
          const int record = model_.partition.of(batch.blocks[k])[i];
          for (int at = design_.starts[record]; at < design_.starts[record + 1]; ++at) {
            scores.at(design_.columns[at], batch.blocks[k]) += design_.values[at] * alpha.at(i, k);
          }
        }
      }
    }
  };
  sum_over_tasks(MatrixSum{}, flops_, add_task);
  return scores;
}

arma::mat BlockSolver::kenward_roger_term(const arma::mat& axes) const {
  const auto add_task = [&](const Task& task, const BlockFactor& factor, MatrixSum& sum) {
    const BlockInverse inverse(runtime_, factor);
    const Derivatives derivatives = task.block.derivatives(point_);
    arma::mat middle(task.block.order(), task.block.order(), arma::fill::zeros);
    for (arma::uword e = 0; e < axes.n_cols; ++e) {
      arma::mat change = derivatives.combine(axes.colptr(e));
      factor.whiten(runtime_, change);
      add_product(runtime_, change, change, middle);
    }
    mirror_lower(middle);
    for (const Batch& batch : task.batches) {
      const arma::mat rows = inverse.times(runtime_, batch.rows(design_, model_.partition));
      const arma::mat weighted = times_transposed(runtime_, rows, middle);
      scatter(
          runtime_,
          times_transposed(runtime_, folded(weighted, batch.width()), folded(rows, batch.width())),
          batch.columns, batch.columns, target(sum.matrix));
    }
  };
  return sum_over_tasks(MatrixSum{arma::zeros(design_.size, design_.size)},
                        flops_ * static_cast<double>(axes.n_cols), add_task)
      .matrix;
}

}  // namespace matstein
