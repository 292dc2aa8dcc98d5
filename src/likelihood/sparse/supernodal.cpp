#include "likelihood/sparse/supernodal.h"

#include <algorithm>
#include <utility>

namespace matstein {

SupernodalFactor::SupernodalFactor(const Runtime& runtime, const SparseMatrix& pattern,
                                   const Analysis& analysis)
    : runtime_(runtime) {
  constexpr int kWidest = 192;  // keeps a panel's products in the cache
  const arma::uvec order = arma::conv_to<arma::uvec>::from(analysis.order);
  const arma::uvec ranks = arma::sort_index(order);
  std::vector<Index> panel_of(order.n_elem);
  Index size = 0;
  for (std::size_t k = 0; k + 1 < analysis.firsts.size(); ++k) {
    for (int first = analysis.firsts[k]; first < analysis.firsts[k + 1]; first += kWidest) {
      const int start = analysis.starts[k] + first - analysis.firsts[k];
      arma::uvec rows(analysis.starts[k + 1] - start);
      for (arma::uword i = 0; i < rows.n_elem; ++i) rows[i] = order[analysis.rows[start + i]];
      const Index width = std::min(kWidest, analysis.firsts[k + 1] - first);
      for (Index j = 0; j < width; ++j) panel_of[rows[j]] = static_cast<Index>(panels_.size());
      panels_.push_back({width, rows, size, {}});
      size += width * panels_.back().height();
    }
  }
  values_.set_size(size);
  const auto is_earlier = [&](const arma::uword i, const arma::uword j) {
    return ranks[i] < ranks[j];
  };
  const auto place = [&](const Panel& panel, const arma::uword row) {
    return std::lower_bound(panel.rows.begin(), panel.rows.end(), row, is_earlier) -
           panel.rows.begin();
  };
  for (Panel& panel : panels_) {
    for (Index first = panel.width; first < panel.height(); first = panel.links.back().run.last) {
      Link link{panel_of[panel.rows[first]], {first, first}, {}};
      for (Index i = first; i < panel.height(); ++i) {
        link.places.push_back(static_cast<int>(place(panels_[link.target], panel.rows[i])));
        if (panel_of[panel.rows[i]] == link.target) ++link.run.last;
      }
      panel.links.push_back(std::move(link));
    }
  }
  for (Index j = 0; j < pattern.cols(); ++j) {
    pattern.for_each(j, [&](const Index i, double /*value*/) {
      const auto [col, row] = std::minmax({i, j}, is_earlier);
      const Panel& panel = panels_[panel_of[col]];
      locations_.push_back(panel.offset + place(panel, row) + place(panel, col) * panel.height());
    });
  }
}

// visit(k, location) for entry k of the link's block, whose columns are its run.
template <typename Visit>
void SupernodalFactor::for_each_entry(const Link& link, const Visit& visit) const {
  const Panel& target = panels_[link.target];
  Index k = 0;
  for (Index j = 0; j < link.run.size(); ++j) {
    const Index column = target.offset + link.places[j] * target.height();
    for (const int place : link.places) visit(k++, column + place);
  }
}

bool SupernodalFactor::factorize(const SparseMatrix& matrix) {
  values_.zeros();
  for (std::size_t k = 0; k < locations_.size(); ++k) values_[locations_[k]] = matrix.values[k];
  arma::vec diagonal(matrix.rows);
  for (const Panel& panel : panels_)
    diagonal(panel.rows.head(panel.width)) = panel.in(values_).diag();
  log_det_ = 0.0;
  condition_ = 1.0;
  arma::mat update;
  for (const Panel& panel : panels_) {
    runtime_.checkpoint();
    arma::mat block = panel.in(values_);
    const std::optional<Factor> top =
        Factor::of(runtime_, arma::symmatl(block.head_rows(panel.width)));
    if (!top) return false;
    log_det_ += top->log_det();
    for (Index j = 0; j < panel.width; ++j) {
      const double inflation = diagonal[panel.rows[j]] * std::pow(top->whitener().at(j, j), 2);
      condition_ = std::max(condition_, inflation);
    }
    runtime_.multiply_on_threads({panel.height(), panel.width, panel.width, view(block),
                                  view(top->whitener()), target(block), Shape::lower_right});
    block.head_rows(panel.width) = top->whitener();
    for (const Link& link : panel.links) {
      const Strided<const double> below{block.memptr() + link.run.first, panel.height()};
      update.set_size(link.places.size(), link.run.size());
      runtime_.multiply_on_threads({panel.height() - link.run.first, link.run.size(), panel.width,
                                    below, below, target(update)});
      for_each_entry(link, [&](const Index k, const Index at) { values_[at] -= update[k]; });
    }
  }
  return true;
}

arma::mat SupernodalFactor::solve(const arma::mat& rows) const {
  arma::mat x = rows;
  for (const Panel& panel : panels_) {
    const arma::mat block = panel.in(values_);
    const arma::uvec own = panel.rows.head(panel.width);
    const arma::mat whitened =
        times_transposed(runtime_, x.cols(own), block.head_rows(panel.width));
    x.cols(panel.rows) -= times_transposed(runtime_, whitened, block);
    x.cols(own) = whitened;
  }
  for (auto panel = panels_.rbegin(); panel != panels_.rend(); ++panel) {
    const arma::mat turned = panel->in(values_).t();
    const arma::uvec own = panel->rows.head(panel->width);
    arma::mat left = x.cols(own);
    x.cols(own).zeros();
    left -= times_transposed(runtime_, x.cols(panel->rows), turned);
    x.cols(own) = times_transposed(runtime_, left, turned.head_cols(panel->width));
  }
  return x;
}

// With Y = L21 L11^-1, the inverse S has S21 = -S22 Y and S11 = (L11 L11')^-1 - Y' S21.
SparseMatrix SupernodalFactor::selected_inverse(SparseMatrix pattern) const {
  arma::vec inverse(values_.n_elem, arma::fill::zeros);
  arma::mat known;
  for (auto panel = panels_.rbegin(); panel != panels_.rend(); ++panel) {
    runtime_.checkpoint();
    const Index width = panel->width;
    const arma::mat factor = panel->in(values_);
    const arma::mat top = factor.head_rows(width).t();
    const arma::mat turned = times_transposed(runtime_, top, factor);  // Y', after `width` columns
    arma::mat block = panel->in(inverse);
    const auto subtract = [&](const arma::mat& part, const Index row, const Index col) {
      runtime_.multiply_on_threads({static_cast<Index>(part.n_rows),
                                    width,
                                    static_cast<Index>(part.n_cols),
                                    view(part),
                                    {turned.colptr(col), width},
                                    {block.memptr() + row, panel->height()},
                                    Shape::full,
                                    Update::subtract});
    };
    for (const Link& link : panel->links) {
      known.set_size(link.places.size(), link.run.size());
      for_each_entry(link, [&](const Index k, const Index at) { known[k] = inverse[at]; });
      subtract(known, link.run.first, link.run.first);
      const Index rest = panel->height() - link.run.last;
      if (rest > 0) subtract(known.tail_rows(rest).eval().t(), link.run.first, link.run.last);
    }
    block.head_rows(width) = times_transposed(runtime_, top, top) - times(runtime_, turned, block);
  }
  for (std::size_t k = 0; k < locations_.size(); ++k) pattern.values[k] = inverse[locations_[k]];
  return pattern;
}

}  // namespace matstein
