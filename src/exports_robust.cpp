// What R calls for the minimum covariance determinant.
#include "bridge/source.h"
#include "estimate/robust/mcd.h"

using namespace matstein;
using namespace matstein::bridge;

namespace {

Subset as_subset(SEXP positions) {
  auto subset = Rcpp::as<Subset>(positions);
  for (int& position : subset) --position;
  std::sort(subset.begin(), subset.end());
  return subset;
}

Pool as_pool(const Rcpp::List& pool) {
  return {as_subset(pool["members"]), Rcpp::as<int>(pool["kept"])};
}

// From plan_search() in R/fit-mcd-search.R.
SearchPlan as_plan(const Rcpp::List& given) {
  SearchPlan plan{{}, as_pool(given["merged"]), as_pool(given["whole"])};
  const Rcpp::List heats = given["heats"];
  for (const Rcpp::List heat : heats) {
    const Rcpp::List starts = heat["starts"];
    std::vector<Subset> subsets(starts.size());
    std::transform(starts.begin(), starts.end(), subsets.begin(), as_subset);
    plan.heats.push_back({as_pool(heat["pool"]), std::move(subsets)});
  }
  return plan;
}

}  // namespace

// The positions of the best subset. Now and then `advance` is told how many more starts are done.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_mcd_search(SEXP x, const Rcpp::List& plan, const Rcpp::List& pilot,
                                   const Rcpp::Function& advance, const Rcpp::List& engine) {
  std::atomic<int> tried{0};
  const auto poll = [&] {
    check_interrupt();
    advance(tried.exchange(0));
  };
  const Runtime runtime(as_kernels(engine["kernel"]), as_threads(engine), poll);
  Subset best =
      SubsetSearch(runtime, as_sample(x), as_estimate(runtime, pilot), tried).run(as_plan(plan));
  poll();
  for (int& position : best) ++position;
  return Rcpp::wrap(best);
}
