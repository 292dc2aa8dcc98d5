// Products too large for the cache. Read in place, each step of a kernel would touch a new page of
// memory, so blocks of both operands are first copied into the order in which it reads them.
#ifndef MATSTEIN_LINALG_PACKED_H
#define MATSTEIN_LINALG_PACKED_H

#include "linalg/runtime.h"

namespace matstein {

// So many rows amply repay copying the right operand.
inline constexpr Index kPackedRows = 24 * kLanes;

bool is_worth_packing(const Product& product);

void multiply_packed(const Runtime& runtime, const Product& product);

}  // namespace matstein

#endif
