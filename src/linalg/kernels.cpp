#include "linalg/kernels.h"

#include "linalg/kernel_loops.h"

// GCC on Windows does not align the stack for wide vectors (GCC bug 54412).
#if defined(__x86_64__) && !defined(_WIN32)
#define MATSTEIN_X86_VECTORS
#endif

// Defines `isa::kernels`, whose register tile is `vectors` x `cols` of `width`
// doubles. Each entry point takes a copy of its task, which no store can alias.
#define MATSTEIN_DEFINE_KERNELS(isa, attribute, width, vectors, cols)                        \
  namespace isa {                                                                            \
  __attribute__((attribute)) void multiply(const Product& task) {                            \
    Product product = task;                                                                  \
    loops::multiply<width, vectors, cols>(product, task.first_row);                          \
  }                                                                                          \
  __attribute__((attribute)) void copy(const Copy& task) { loops::copy<width>(Copy(task)); } \
  __attribute__((attribute)) void accumulate(const Deviations& task) {                       \
    loops::accumulate<width>(Deviations(task), 0);                                           \
  }                                                                                          \
  __attribute__((attribute)) bool eliminate(const Elimination& task) {                       \
    return loops::eliminate<width>(Elimination(task));                                       \
  }                                                                                          \
  constexpr Kernels kernels{#isa, multiply, copy, accumulate, eliminate};                    \
  }

namespace matstein {
namespace {

MATSTEIN_DEFINE_KERNELS(portable, , 2, 2, 4)
#ifdef MATSTEIN_X86_VECTORS
MATSTEIN_DEFINE_KERNELS(avx2, target("avx2,fma"), 4, 3, 4)
MATSTEIN_DEFINE_KERNELS(avx512, target("avx512f,avx2,fma"), 8, 3, 8)
#endif

std::vector<Kernels> detect_kernels() {
  std::vector<Kernels> found;
#ifdef MATSTEIN_X86_VECTORS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) found.push_back(avx512::kernels);
    found.push_back(avx2::kernels);
  }
#endif
  found.push_back(portable::kernels);
  return found;
}

}  // namespace

const std::vector<Kernels>& available_kernels() {
  static const std::vector<Kernels> kernels = detect_kernels();
  return kernels;
}

}  // namespace matstein
