// Each row or column is a regression on the `order` before it, its parents p. The entries within
// that band are free, and beyond it F_ji = F_jp b, where b = F_pp^-1 F_pi. theta is the band, row
// by row from the diagonal.
#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "estimate/structure_step.h"

namespace matstein {
namespace {

class Antedependence final : public StructureStep {
 public:
  Antedependence(const Runtime& runtime, const Settings& settings)
      : runtime_(runtime), order_(static_cast<arma::uword>(settings("order")(0))) {}

  // If some parents are singular then so is the result, which the loop reports.
  arma::mat fit(arma::mat scatter, const Factor& /*current*/) const override {
    return complete(std::move(scatter)).factor;
  }

  arma::mat value(const arma::vec& theta) const override { return complete(to_band(theta)).factor; }

  arma::mat derivative(const arma::vec& theta, const arma::vec& direction) const override {
    return forward(complete(to_band(theta)), direction);
  }

  arma::vec traces(const arma::vec& theta, const arma::mat& against) const override {
    return band_traces(backward(complete(to_band(theta)), against));
  }

  // With r_j = dF_pj - dF_pp F_pp^-1 F_pj, the second derivative of F_jp F_pp^-1 F_pi in its
  // arguments is r_j(a)' F_pp^-1 r_i(b), and the same with a and b exchanged.
  arma::mat curvature(const arma::vec& theta, const arma::mat& against) const override {
    const Chain chain = complete(to_band(theta));
    const arma::mat adjoint = backward(chain, against);
    arma::mat half(theta.n_elem, theta.n_elem);
    for (arma::uword a = 0; a < theta.n_elem; ++a) {
      runtime_.checkpoint();
      const arma::mat moved = forward(chain, unit_vector(theta.n_elem, a));
      arma::mat sums(arma::size(moved), arma::fill::zeros);
      for (const Link& link : chain.links) {
        const arma::vec pull = link.solve(link.weigh(chain.factor, adjoint));
        const arma::vec r = link.weigh(moved, adjoint) - small_product(moved(link.p, link.p), pull);
        link.spread(link.solve(r), sums);
      }
      half.col(a) = band_traces(sums);
    }
    return half + half.t();
  }

 private:
  static arma::vec small_product(const arma::mat& symmetric, const arma::vec& x) {
    return arma::sum(symmetric.each_col() % x, 0).t();
  }

  // The regression of one row or column on its parents.
  struct Link {
    arma::uword i;
    arma::span p;
    arma::mat precision;  // F_pp^-1
    arma::vec b;

    arma::vec solve(const arma::vec& x) const { return small_product(precision, x); }

    // to_ji += a_jp x, for each j before the parents
    void extend(const arma::mat& a, const arma::vec& x, arma::mat& to) const {
      for (arma::uword k = 0; k < x.n_elem; ++k)
        to.col(i).head(p.a) += x[k] * a.col(p.a + k).head(p.a);
    }

    // The sum over those j of a_pj weights_ji.
    arma::vec weigh(const arma::mat& a, const arma::mat& weights) const {
      arma::vec sums(b.n_elem);
      for (arma::uword k = 0; k < b.n_elem; ++k)
        sums[k] = inner(a.colptr(p.a + k), weights.colptr(i), p.a);
      return sums;
    }

    // Adds the gradient of x' (F_pi - F_pp b) in F.
    void spread(const arma::vec& x, arma::mat& to) const {
      to(p, arma::span(i)) += x;
      for (arma::uword k = 0; k < b.n_elem; ++k) to(p, arma::span(p.a + k)) -= b[k] * x;
    }

    void mirror(arma::mat& a) const { a.row(i).head(p.a) = a.col(i).head(p.a).t(); }
  };

  struct Chain {
    arma::mat factor;
    std::vector<Link> links;
  };

  Chain complete(arma::mat band) const {
    Chain chain{std::move(band), {}};
    arma::mat& f = chain.factor;
    for (arma::uword i = order_ + 1; i < f.n_rows; ++i) {
      const arma::span p(i - order_, i - 1);
      const std::optional<Factor> parents = Factor::of(runtime_, f(p, p));
      if (!parents) break;
      const arma::mat half = times(runtime_, parents->whitener(), f(p, arma::span(i)));
      Link link{i, p, parents->inverse(runtime_), times(runtime_, parents->whitener().t(), half)};
      f.col(i).head(p.a).zeros();
      link.extend(f, link.b, f);
      link.mirror(f);
      chain.links.push_back(std::move(link));
    }
    return chain;
  }

  // dF_ji = dF_jp b + F_jp F_pp^-1 (dF_pi - dF_pp b)
  arma::mat forward(const Chain& chain, const arma::vec& direction) const {
    arma::mat moved = to_band(direction);
    for (const Link& link : chain.links) {
      const arma::vec r =
          moved(link.p, arma::span(link.i)) - small_product(moved(link.p, link.p), link.b);
      link.extend(moved, link.b, moved);
      link.extend(chain.factor, link.solve(r), moved);
      link.mirror(moved);
    }
    return moved;
  }

  // The same recursion in reverse. An entry above the diagonal and beyond the band, or the sum of
  // one within the band and its mirror image, is the derivative of tr(F against) by that entry.
  arma::mat backward(const Chain& chain, const arma::mat& against) const {
    arma::mat adjoint = arma::trimatu(against + against.t());
    adjoint.diag() *= 0.5;
    for (auto link = chain.links.rbegin(); link != chain.links.rend(); ++link) {
      const arma::uword before = link->p.a;
      for (arma::uword k = 0; k < order_; ++k)
        adjoint.col(before + k).head(before) += link->b[k] * adjoint.col(link->i).head(before);
      link->spread(link->solve(link->weigh(chain.factor, adjoint)), adjoint);
    }
    return adjoint;
  }

  // A band of n rows holds (order + 1) (n - order / 2) parameters.
  arma::mat to_band(const arma::vec& theta) const {
    const arma::uword n = (theta.n_elem + order_ * (order_ + 1) / 2) / (order_ + 1);
    arma::mat band(n, n, arma::fill::zeros);
    arma::uword next = 0;
    for (arma::uword j = 0; j < n; ++j) {
      for (arma::uword i = j; i < std::min(n, j + order_ + 1); ++i)
        band.at(i, j) = band.at(j, i) = theta[next++];
    }
    return band;
  }

  arma::vec band_traces(const arma::mat& a) const {
    std::vector<double> sums;
    for (arma::uword j = 0; j < a.n_cols; ++j) {
      sums.push_back(a.at(j, j));
      for (arma::uword i = j + 1; i < std::min(a.n_rows, j + order_ + 1); ++i)
        sums.push_back(a.at(i, j) + a.at(j, i));
    }
    return sums;
  }

  const Runtime& runtime_;
  arma::uword order_;
};

const Registration<Antedependence> kRegistration("antedependence");

}  // namespace
}  // namespace matstein
