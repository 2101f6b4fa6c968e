#include "encoders/erasure_code.h"

#include <isa-l/erasure_code.h>

#include <algorithm>
#include <climits>
#include <vector>

#include "base/error.h"

namespace strew {
namespace {

/// ISA-L expands each coefficient into a table of this many bytes.
constexpr size_t kTableSize = 32;

Error misfit() { return {Fault::invalid, "shards do not fit the erasure code"}; }

/// How much of data shard `column` goes into the shard at `position`.
uint8_t coefficient(size_t k, size_t position, size_t column) {
  if (position < k) return position == column ? 1 : 0;
  const auto first = static_cast<uint8_t>(kMaxShards);
  const auto row = static_cast<uint8_t>(kMaxShards + position - k);
  const auto i = static_cast<uint8_t>(column);
  return gf_mul(gf_mul(first ^ i, row), gf_inv(gf_mul(row ^ i, first)));
}

/// Row by row, each data shard in terms of the known shards.
std::vector<uint8_t> data_from(std::span<const KnownShard> known) {
  const size_t k = known.size();
  std::vector<uint8_t> matrix;
  for (const KnownShard& shard : known) {
    for (size_t i = 0; i < k; ++i) matrix.push_back(coefficient(k, shard.position, i));
  }
  std::vector<uint8_t> inverse(k * k);
  if (gf_invert_matrix(matrix.data(), inverse.data(), static_cast<int>(k)) != 0) throw misfit();
  return inverse;
}

/// Row by row, each wanted shard in terms of the known shards.
std::vector<uint8_t> wanted_from(std::span<const KnownShard> known,
                                 std::span<const WantedShard> wanted) {
  const size_t k = known.size();
  const std::vector<uint8_t> data = data_from(known);
  std::vector<uint8_t> matrix(wanted.size() * k);
  for (size_t row = 0; row < wanted.size(); ++row) {
    for (size_t i = 0; i < k; ++i) {
      const uint8_t weight = coefficient(k, wanted[row].position, i);
      for (size_t j = 0; j < k; ++j) matrix[row * k + j] ^= gf_mul(weight, data[i * k + j]);
    }
  }
  return matrix;
}

}  // namespace

void derive_shards(std::span<const KnownShard> known, std::span<const WantedShard> wanted) {
  if (known.empty()) throw misfit();
  const size_t size = known.front().bytes.size();
  const auto fits = [size](const auto& shard) {
    return shard.position < kMaxShards && shard.bytes.size() == size;
  };
  if (size > INT_MAX || !std::ranges::all_of(known, fits) || !std::ranges::all_of(wanted, fits)) {
    throw misfit();
  }
  std::vector<uint8_t> matrix = wanted_from(known, wanted);
  if (matrix.empty() || size == 0) return;

  std::vector<uint8_t*> inputs;
  std::vector<uint8_t*> outputs;
  for (const KnownShard& shard : known) {
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): ISA-L only reads its inputs.
    inputs.push_back(const_cast<uint8_t*>(as_u8(shard.bytes.data())));
  }
  for (const WantedShard& shard : wanted) outputs.push_back(as_u8(shard.bytes.data()));
  const auto k = static_cast<int>(known.size());
  const auto rows = static_cast<int>(wanted.size());
  std::vector<uint8_t> tables(matrix.size() * kTableSize);
  ec_init_tables(k, rows, matrix.data(), tables.data());
  ec_encode_data(static_cast<int>(size), k, rows, tables.data(), inputs.data(), outputs.data());
}

}  // namespace strew
