#include "linalg/runtime.h"

#include <algorithm>
#include <exception>

#include "linalg/packed.h"
#include "linalg/thread_pool.h"

namespace matstein {
namespace {

constexpr double kFlopsWorthAThread = 3e6;
constexpr double kFlopsPerChunk = 4e7;      // small enough to share out, large enough to merge
constexpr double kMostFlopsPerChunk = 1e9;  // bounds the wait for an interrupt
constexpr Index kManyChunks = 64;
constexpr Index kRowBlock = 48;
constexpr Index kDepthBlock = 128;  // keeps a strip of the left operand in the first-level cache
constexpr std::chrono::milliseconds kPollInterval{50};

// Ends the other threads' work once one thread has thrown the real reason.
struct Stopped : std::exception {};

double flops(const Product& p) {
  return 2.0 * static_cast<double>((p.rows - p.first_row) * p.cols) * static_cast<double>(p.depth);
}

// One of so many even shares of a product's depth, and of what it fetches ahead.
Product layer_of(const Product& product, const Index layer, const Index layers) {
  const Index first = product.depth * layer / layers;
  const Index ahead = product.upcoming.size / layers;
  Product piece = product;
  piece.depth = product.depth * (layer + 1) / layers - first;
  piece.left.data += first * product.left.stride;
  piece.right.data += first * product.right.stride;
  piece.upcoming = {product.upcoming.data + layer * ahead, ahead};
  if (layer > 0 && product.update == Update::assign) piece.update = Update::add;
  return piece;
}

// When other programs hold the cores, threads wait whole time slices for each other, and short
// passes take ten times as long as on one. After such a pass, one thread is used for a while.
// The time is in ticks, since GCC before 10 rejects an atomic time_point.
std::atomic<std::chrono::steady_clock::rep> threads_rest_until{0};
constexpr std::chrono::microseconds kLossWorthARest{500};
constexpr std::chrono::steady_clock::duration kMostLoss = std::chrono::milliseconds(50);
constexpr int kRestPerLoss = 20;

class Raised {
 public:
  explicit Raised(bool& flag) : flag_(flag) { flag_ = true; }
  Raised(const Raised&) = delete;
  Raised& operator=(const Raised&) = delete;
  ~Raised() { flag_ = false; }

 private:
  bool& flag_;
};

}  // namespace

Chunks::Chunks(const Index count, const double flops_per_item) : count_(count) {
  const double total = static_cast<double>(count) * flops_per_item;
  if (total >= kFlopsWorthAThread) size_ = 4;
  const auto halves_hold = [&](const double least) {
    return total >= 2.0 * least * static_cast<double>(size_);
  };
  while (halves_hold(size_ < kManyChunks ? kFlopsPerChunk : kMostFlopsPerChunk / 2)) size_ *= 2;
  size_ = std::max<Index>(1, std::min(size_, count));
}

Runtime::Runtime(const Kernels& kernels, const int threads, std::function<void()> poll,
                 const Blas blas)
    : kernels_(kernels), threads_(std::max(1, threads)), poll_(std::move(poll)), blas_(blas) {}

void Runtime::checkpoint() const {
  if (stopping_) throw Stopped();
  if (std::this_thread::get_id() != owner_ || Clock::now() - last_poll_ < kPollInterval) return;
  poll_();
  last_poll_ = Clock::now();
}

void Runtime::multiply(const Product& product) const {
  if (has_blas() && blas_(*this, product)) return;
  if (is_worth_packing(product)) return multiply_packed(*this, product);
  const bool is_long = flops(product) >= kMostFlopsPerChunk;
  // A triangular product may be working in place, so it needs its whole depth at once.
  const bool is_deep = product.depth > kDepthBlock && product.shape != Shape::lower_right;
  if (!is_long && !is_deep) return kernels_.multiply(product);
  const Index layers = is_deep ? (product.depth + kDepthBlock - 1) / kDepthBlock : 1;
  const Index height = is_long ? kRowBlock : product.rows;
  for (Index layer = 0; layer < layers; ++layer) {
    Product piece = layer_of(product, layer, layers);
    for (; piece.first_row < product.rows; piece.first_row += height) {
      piece.rows = std::min(product.rows, piece.first_row + height);
      kernels_.multiply(piece);
      if (is_long) checkpoint();
    }
  }
}

void Runtime::multiply_on_threads(const Product& product) const {
  // Planning the loop would take as long as such a product.
  constexpr double kTiny = 1e5;
  if (flops(product) < kTiny) return multiply(product);
  if (has_blas() && blas_(*this, product)) return;
  const Index height = is_worth_packing(product) ? kPackedRows : kLanes;
  const Index strips = (product.rows + height - 1) / height;
  const auto multiply_strips = [&](const Range range) {
    Product piece = product;
    piece.first_row = range.first * height;
    piece.rows = std::min(product.rows, range.last * height);
    multiply(piece);
  };
  for_each(Chunks(strips, flops(product) / static_cast<double>(std::max<Index>(strips, 1))),
           multiply_strips);
}

int Runtime::threads_for(const Chunks& chunks) const {
  return is_looping_ ? 1 : static_cast<int>(std::min<Index>(threads_, chunks.size()));
}

// The one thread that can see an interrupt must keep looking while it waits.
void Runtime::await(const std::atomic<Index>& counter, const Index value) const {
  wait_until([&] {
    checkpoint();
    return counter >= value;
  });
}

void Runtime::run(const Chunks& chunks, const std::function<void(int, Range)>& work,
                  const std::function<void(int)>& merge) const {
  if (is_looping_ || chunks.size() == 1) return run_in_turn(chunks, work, merge);
  const int threads = threads_for(chunks);
  const Raised looping(is_looping_);
  const Clock::time_point start = Clock::now();
  if (threads == 1 || start.time_since_epoch().count() < threads_rest_until) {
    return run_in_turn(chunks, work, merge);
  }
  const Clock::duration working = run_on_threads(threads, chunks, work, merge);
  const Clock::time_point end = Clock::now();
  const Clock::duration loss = end - start - working;
  const Clock::duration rest = kRestPerLoss * std::min(loss, kMostLoss);
  if (loss > kLossWorthARest) threads_rest_until = (end + rest).time_since_epoch().count();
}

void Runtime::run_in_turn(const Chunks& chunks, const std::function<void(int, Range)>& work,
                          const std::function<void(int)>& merge) const {
  for (Index chunk = 0; chunk < chunks.size(); ++chunk) {
    checkpoint();
    work(0, chunks[chunk]);
    if (merge) merge(0);
  }
}

Runtime::Clock::duration Runtime::run_on_threads(const int threads, const Chunks& chunks,
                                                 const std::function<void(int, Range)>& work,
                                                 const std::function<void(int)>& merge) const {
  std::atomic<Clock::rep> working{0};
  const auto timed = [&](const auto& step) {
    const Clock::time_point start = Clock::now();
    step();
    working += (Clock::now() - start).count();
  };
  // No exception may leave a job, so the first is kept for later.
  std::exception_ptr failure;
  std::atomic<Index> taken{0};
  std::atomic<Index> done{0};
  share_job(threads, [&](const int thread) {
    try {
      for (Index chunk = taken++; chunk < chunks.size(); chunk = taken++) {
        checkpoint();
        timed([&] { work(thread, chunks[chunk]); });
        if (merge) {
          await(done, chunk);
          timed([&] { merge(thread); });
        }
        ++done;
      }
      if (thread == 0) await(done, chunks.size());
    } catch (...) {
      if (!stopping_.exchange(true)) failure = std::current_exception();
    }
  });
  stopping_ = false;
  if (failure) std::rethrow_exception(failure);
  return Clock::duration(working);
}

}  // namespace matstein
