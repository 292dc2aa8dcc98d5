// A covariance structure: the step that fits it in the loop, and its formula. Each implementation
// is one file in structures/, which registers it under the `kind` that its R class asks for.
#ifndef MATSTEIN_ESTIMATE_STRUCTURE_STEP_H
#define MATSTEIN_ESTIMATE_STRUCTURE_STEP_H

#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "linalg/factor.h"

namespace matstein {

inline arma::vec unit_vector(const arma::uword size, const arma::uword at) {
  arma::vec unit(size, arma::fill::zeros);
  unit[at] = 1.0;
  return unit;
}

class StructureStep {
 public:
  virtual ~StructureStep() = default;

  // Turns a scatter matrix into a factor. The loop checks that it is positive definite.
  virtual arma::mat fit(arma::mat scatter, const Factor& current) const = 0;

  // True if fit() only improves on `current`, and leaves the rest to later iterations.
  virtual bool is_iterative() const { return false; }

  // The parameters that fit() would choose.
  virtual arma::vec parameters(const arma::mat& /*scatter*/) const { throw no_formula(); }

  // The factor F(theta). Outside the structure's range it is not positive definite, or is NaN.
  virtual arma::mat value(const arma::vec& /*theta*/) const { throw no_formula(); }

  // The sum of direction_a F_a, with exact zeros in the entries that do not move.
  virtual arma::mat derivative(const arma::vec& /*theta*/, const arma::vec& /*direction*/) const {
    throw no_formula();
  }

  // tr(F_a against) for every parameter a. `against` need not be symmetric.
  virtual arma::vec traces(const arma::vec& theta, const arma::mat& against) const {
    arma::vec sums(theta.n_elem);
    for (arma::uword a = 0; a < sums.n_elem; ++a)
      sums[a] = inner(derivative(theta, unit_vector(theta.n_elem, a)), against);
    return sums;
  }

  // tr(F_ab against) for every pair. Empty for a linear structure.
  virtual arma::mat curvature(const arma::vec& /*theta*/, const arma::mat& /*against*/) const {
    return {};
  }

 private:
  static std::logic_error no_formula() { return std::logic_error("the structure has no formula"); }
};

using Steps = std::vector<std::unique_ptr<const StructureStep>>;

struct Settings {
  // A step's numbers by name. A vector is a column, and a setting left unset is empty.
  arma::mat operator()(const char* const name) const { return numbers(name); }

  std::function<arma::mat(const char*)> numbers;
  // For a step that is built on others. The step of an unstructured part is null.
  std::function<Steps(const Runtime&)> parts;
};

inline std::vector<int> integers(const arma::mat& setting) {
  return arma::conv_to<std::vector<int>>::from(setting);
}

using StepMaker = std::unique_ptr<const StructureStep> (*)(const Runtime&, const Settings&);

inline std::map<std::string, StepMaker>& step_makers() {
  static std::map<std::string, StepMaker> makers;
  return makers;
}

template <typename Step>
struct Registration {
  explicit Registration(const char* const kind) { step_makers()[kind] = make; }

  static std::unique_ptr<const StructureStep> make(const Runtime& runtime, const Settings& given) {
    return std::make_unique<Step>(runtime, given);
  }
};

}  // namespace matstein

#endif
