#include "encoders/compression.h"

#include <zstd.h>
#include <zstd_errors.h>

#include <memory>
#include <new>

#include "base/error.h"

namespace strew {
namespace {

/// At this level zstd strides over bytes that yield no matches, and samples them before it tries
/// to code them. It so passes incompressible blocks at several GB/s and still shrinks those beside
/// them; a test of our own ahead of it would save little and miss some.
constexpr int kLevel = 1;

template <typename Context>
auto own(Context* context, size_t (*release)(Context*)) {
  if (context == nullptr) throw std::bad_alloc();
  return std::unique_ptr<Context, size_t (*)(Context*)>(context, release);
}

}  // namespace

std::optional<size_t> compress(ByteView bytes, MutableBytes out) {
  thread_local const auto context = own(ZSTD_createCCtx(), ZSTD_freeCCtx);
  const size_t size =
      ZSTD_compressCCtx(context.get(), out.data(), out.size(), bytes.data(), bytes.size(), kLevel);
  if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation) throw std::bad_alloc();
  if (ZSTD_isError(size) != 0 || size >= bytes.size()) return std::nullopt;
  return size;
}

void decompress(ByteView frame, MutableBytes out) {
  thread_local const auto context = own(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (ZSTD_decompressDCtx(context.get(), out.data(), out.size(), frame.data(), frame.size()) !=
      out.size()) {
    throw Error(Fault::corrupt, "compressed bytes do not expand to their recorded length");
  }
}

}  // namespace strew
