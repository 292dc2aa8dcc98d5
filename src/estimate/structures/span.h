// A linear space of symmetric matrices, spanned by templates B_j.
#ifndef MATSTEIN_ESTIMATE_STRUCTURES_SPAN_H
#define MATSTEIN_ESTIMATE_STRUCTURES_SPAN_H

#include <algorithm>
#include <vector>

#include "estimate/structure_step.h"

namespace matstein {

struct Span {
  const Runtime& runtime;
  Index order;  // of the templates
  Index size;   // their number

  // Either a pattern, which gives each entry the number of the one template that holds
  // it (0 for none) and so stores a Toeplitz or banded basis in one matrix's space,
  // or dense templates, one to a column.
  std::vector<int> pattern;
  arma::mat templates;

  arma::mat basis;         // from the templates' coordinates to the fitted ones; may be empty
  arma::mat gram_inverse;  // the pseudo-inverse of tr(B_j B_k), or its diagonal in one column

  static Span of(const Runtime& runtime, const Settings& settings) {
    const auto count = [&](const char* name) { return static_cast<Index>(settings(name)(0)); };
    return {runtime,
            count("order"),
            count("size"),
            integers(settings("pattern")),
            settings("templates"),
            settings("basis").t(),
            settings("gram_inverse")};
  }

  // The sum of theta_j B_j.
  arma::mat combine(const arma::vec& theta) const {
    arma::mat sum(order, order, arma::fill::none);
    if (pattern.empty()) {
      sum = arma::reshape(times(runtime, templates, theta), order, order);
    } else {
      for (arma::uword i = 0; i < sum.n_elem; ++i)
        sum[i] = pattern[i] > 0 ? theta[pattern[i] - 1] : 0.0;
    }
    return basis.is_empty() ? sum : congruence(runtime, basis, sum);
  }

  // The traces tr(B_j A). They see only the symmetric part of A.
  arma::vec traces(const arma::mat& a) const {
    if (basis.is_empty()) return traces_in_own_basis(a);
    return traces_in_own_basis(congruence(runtime, basis.t(), 0.5 * (a + a.t())));
  }

  arma::vec solve_gram(const arma::vec& traces) const {
    return gram_inverse.n_cols == 1 ? arma::mat(gram_inverse % traces)
                                    : times(runtime, gram_inverse, traces);
  }

  // The coefficients of the nearest member in the Frobenius norm.
  arma::vec project(const arma::mat& a) const { return solve_gram(traces(a)); }

  // tr(B_j K B_k K), which is the Gram matrix where K is the identity.
  arma::mat information(const arma::mat& metric) const {
    const arma::mat k = basis.is_empty() ? metric : congruence(runtime, basis.t(), metric);
    const Span own{runtime, order, size, pattern, templates, {}, {}};
    const auto filled = std::count_if(pattern.begin(), pattern.end(), [](int j) { return j > 0; });
    if (!pattern.empty() && filled <= 4 * size) return information_by_entries(k);
    arma::mat result(size, size);
    for (Index j = 0; j < size; ++j) {
      runtime.checkpoint();
      result.col(j) = own.traces(congruence(runtime, k, own.combine(unit_vector(size, j))));
    }
    mirror_lower(result);
    return result;
  }

 private:
  // For sparse templates, a sum over pairs of their entries is cheaper than matrix products.
  arma::mat information_by_entries(const arma::mat& k) const {
    std::vector<Index> filled;
    for (Index at = 0; at < order * order; ++at) {
      if (pattern[at] > 0) filled.push_back(at);
    }
    arma::mat result(size, size, arma::fill::zeros);
    for (const Index b : filled) {
      runtime.checkpoint();
      for (const Index a : filled) {
        result.at(pattern[a] - 1, pattern[b] - 1) +=
            k.at(a % order, b % order) * k.at(a / order, b / order);
      }
    }
    return result;
  }

  arma::vec traces_in_own_basis(const arma::mat& a) const {
    arma::vec sums(size, arma::fill::zeros);
    if (pattern.empty()) {
      for (arma::uword j = 0; j < sums.n_elem; ++j)
        sums[j] = inner(templates.colptr(j), a.memptr(), a.n_elem);
    } else {
      for (arma::uword i = 0; i < a.n_elem; ++i) {
        if (pattern[i] > 0) sums[pattern[i] - 1] += a[i];
      }
    }
    return sums;
  }
};

}  // namespace matstein

#endif
