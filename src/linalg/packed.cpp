#include "linalg/packed.h"

#include <algorithm>

#include "linalg/buffer.h"

namespace matstein {
namespace {

constexpr Index kStrip = 3 * kLanes;   // rows of the left operand, in the first-level cache
constexpr Index kBlock = 24 * kLanes;  // columns and depth of the right one, in the second

Range block_from(const Index first, const Index size, const Index end) {
  return {first, std::min(first + size, end)};
}

// Lays these rows of `from`, over this depth, one column after another at `pitch`.
void pack(const Kernels& kernels, const Strided<const double> from, const Range rows,
          const Range depth, double* const to, const Index pitch) {
  kernels.copy({rows.size(),
                depth.size(),
                1,
                from.data + rows.first + depth.first * from.stride,
                {1, from.stride, 0},
                to,
                {1, pitch, 0}});
}

class BlockMultiplier {
 public:
  BlockMultiplier(const Runtime& runtime, const Product& product)
      : runtime_(runtime), p_(product) {}

  void multiply(const Range cols, const Range depth, const Update update) {
    for (Index col = cols.first; col < cols.last; col += kLanes) {
      pack(runtime_.kernels(), p_.right, block_from(col, kLanes, cols.last), depth,
           right_.data() + (col - cols.first) * kBlock, kLanes);
    }
    const Index top = std::max(p_.first_row, p_.shape == Shape::lower_result ? cols.first : 0);
    for (Index row = top; row < p_.rows; row += kStrip) {
      runtime_.checkpoint();
      multiply_strip(block_from(row, kStrip, p_.rows), cols, depth, update);
    }
  }

 private:
  void multiply_strip(const Range rows, const Range cols, const Range depth, const Update update) {
    pack(runtime_.kernels(), p_.left, rows, depth, left_.data(), kStrip);
    const Index last = p_.shape == Shape::lower_result ? std::min(cols.last, rows.last) : cols.last;
    for (Index col = cols.first; col < last; col += kLanes) {
      const Index reach = p_.shape == Shape::lower_right ? col + kLanes : p_.depth;
      runtime_.kernels().multiply(
          {rows.size(),
           std::min(kLanes, cols.last - col),
           std::min(depth.last, reach) - depth.first,
           {left_.data(), kStrip},
           {right_.data() + (col - cols.first) * kBlock, kLanes},
           {p_.result.data + rows.first + col * p_.result.stride, p_.result.stride},
           Shape::full,
           update});
    }
  }

  const Runtime& runtime_;
  const Product& p_;
  Buffer left_{kStrip * kBlock};
  Buffer right_{kBlock * kBlock};
};

}  // namespace

bool is_worth_packing(const Product& product) {
  constexpr Index kLeastRows = kPackedRows / 2;
  constexpr Index kLeastSide = 8 * kLanes;
  constexpr Index kMostCachedSide = 300;
  return product.rows - product.first_row >= kLeastRows &&
         std::min(product.cols, product.depth) >= kLeastSide &&
         std::max(product.cols, product.depth) > kMostCachedSide;
}

// Both loops run backwards, so that a triangular product can overwrite its left operand.
void multiply_packed(const Runtime& runtime, const Product& product) {
  BlockMultiplier multiplier(runtime, product);
  const auto last_block = [](const Index size) { return (size - 1) / kBlock * kBlock; };
  const Index width =
      product.shape == Shape::lower_result ? std::min(product.cols, product.rows) : product.cols;
  for (Index col = last_block(width); col >= 0; col -= kBlock) {
    const Range cols = block_from(col, kBlock, product.cols);
    const Index depth =
        product.shape == Shape::lower_right ? std::min(product.depth, cols.last) : product.depth;
    Update update = product.update;
    for (Index k = last_block(depth); k >= 0; k -= kBlock) {
      multiplier.multiply(cols, block_from(k, kBlock, depth), update);
      if (update == Update::assign) update = Update::add;
    }
  }
}

}  // namespace matstein
