#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "crypto/hash.h"
#include "encoders/chunker.h"
#include "encoders/compression.h"
#include "encoders/erasure_code.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"

// The pinned cuts and parity bytes were computed by a separate program from the headers' rules.
namespace strew::test {
namespace {

Chunker chunker_for(uint64_t seed) { return Chunker(Key::from_bytes(noise(Key::kSize, seed))); }

/// Without the rest at the end.
std::vector<size_t> chunk_sizes(const Chunker& chunker, ByteView bytes) {
  std::vector<size_t> sizes;
  while (const size_t size = chunker.find_cut(bytes)) {
    sizes.push_back(size);
    bytes.remove_prefix(size);
  }
  return sizes;
}

std::set<Digest> chunk_hashes(const Chunker& chunker, ByteView bytes) {
  std::set<Digest> hashes;
  for (const size_t size : chunk_sizes(chunker, bytes)) {
    hashes.insert(sha256(bytes.substr(0, size)));
    bytes.remove_prefix(size);
  }
  return hashes;
}

TEST(Chunking, CutsWhereTheFormatSays) {
  Key seed;
  std::iota(seed.writable().begin(), seed.writable().end(), '\0');
  EXPECT_EQ(chunk_sizes(Chunker(seed), noise(8 * kMiB)),
            (std::vector<size_t>{688236, 1059394, 767488, 987324, 735060, 1422469, 694861, 613173,
                                 784028}));
}

TEST(Chunking, StaysInBoundsAveragesAMebibyteAndDiffersByVault) {
  const Bytes bytes = noise(32 * kMiB);
  std::vector<size_t> sizes;
  std::set<size_t> first_cuts;
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const std::vector<size_t> more = chunk_sizes(chunker_for(seed), bytes);
    sizes.insert(sizes.end(), more.begin(), more.end());
    first_cuts.insert(more.at(0));
  }
  EXPECT_GE(std::ranges::min(sizes), Chunker::kMinSize);
  EXPECT_LE(std::ranges::max(sizes), Chunker::kMaxSize);
  const double total = std::accumulate(sizes.begin(), sizes.end(), 0.0);
  EXPECT_NEAR(total / static_cast<double>(sizes.size() * kMiB), 1.0, 0.07);
  EXPECT_EQ(first_cuts.size(), 20U);
}

TEST(Chunking, CutsFeaturelessBytesAtTheMaximum) {
  const Chunker chunker = chunker_for(1);
  const Bytes zeros(Chunker::kMaxSize + 1, '\0');
  EXPECT_EQ(chunker.find_cut(zeros), Chunker::kMaxSize);
  EXPECT_EQ(chunker.find_cut(ByteView(zeros).substr(1), Chunker::kMaxSize - 1), Chunker::kMaxSize);
  EXPECT_EQ(chunker.find_cut(ByteView(zeros).substr(2)), 0U);
  EXPECT_EQ(chunker.find_cut(""), 0U);
}

TEST(Chunking, AnInsertionChangesOnlyTheChunksNearIt) {
  const Bytes bytes = noise(24 * kMiB);
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    const Chunker chunker = chunker_for(seed);
    const Bytes edited = Bytes(bytes).insert(seed * 2'000'003, noise(1 + (seed - 1) * 20'000, 99));
    const std::set<Digest> before = chunk_hashes(chunker, bytes);
    const auto fresh = std::ranges::count_if(
        chunk_hashes(chunker, edited), [&](const Digest& hash) { return !before.contains(hash); });
    EXPECT_GE(fresh, 1) << seed;
    EXPECT_LE(fresh, 4) << seed;
  }
}

TEST(Chunking, DoesNotDependOnHowTheStreamArrives) {
  const Chunker chunker = chunker_for(1);
  const Bytes bytes = noise(12 * kMiB);
  for (const size_t step : {size_t{61}, size_t{4096}, Chunker::kMinSize, 5 * kMiB}) {
    std::vector<size_t> sizes;
    size_t searched = 0;
    for (ByteView rest = bytes; searched < rest.size();) {
      const ByteView arrived = rest.substr(0, searched + step);
      const size_t size = chunker.find_cut(arrived, searched);
      searched = size == 0 ? arrived.size() : 0;
      if (size != 0) sizes.push_back(size);
      rest.remove_prefix(size);
    }
    EXPECT_EQ(sizes, chunk_sizes(chunker, bytes)) << step;
  }
  const size_t cut = chunker.find_cut(bytes);
  EXPECT_EQ(chunker.find_cut(ByteView(bytes).substr(0, cut - 1)), 0U);
  EXPECT_EQ(chunker.find_cut(ByteView(bytes).substr(0, cut), cut - 1), cut);
}

Bytes numbered_lines(size_t size) {
  Bytes text;
  for (size_t i = 0; text.size() < size; ++i) text += "this is line " + std::to_string(i) + "\n";
  return text.substr(0, size);
}

std::optional<Bytes> frame_of(ByteView bytes) {
  Bytes frame(bytes.size(), '\0');
  const std::optional<size_t> size = compress(bytes, frame);
  if (!size) return std::nullopt;
  return frame.substr(0, *size);
}

Bytes expanded(ByteView frame, size_t size) {
  Bytes bytes(size, '\0');
  decompress(frame, bytes);
  return bytes;
}

TEST(Compression, ShrinksTextAndRestoresIt) {
  for (const size_t size : {size_t{200}, size_t{70'000}, Chunker::kMaxSize}) {
    const Bytes text = numbered_lines(size);
    const Bytes frame = frame_of(text).value();
    EXPECT_LT(frame.size(), size / 2);
    EXPECT_TRUE(expanded(frame, size) == text);
    EXPECT_EQ(frame[4] & 4, 0) << "the frame carries a checksum";
  }
}

TEST(Compression, DeclinesWhatItCannotShrink) {
  for (const size_t size : {0, 1, 9, 1000, 1'048'576}) EXPECT_FALSE(frame_of(noise(size))) << size;
}

TEST(Compression, FindsTheCompressiblePartWhereverItLies) {
  const Bytes text = numbered_lines(64 * kKiB);
  for (size_t offset = 0; offset <= kMiB - text.size(); offset += 40 * kKiB) {
    const Bytes bytes = noise(kMiB).replace(offset, text.size(), text);
    const Bytes frame = frame_of(bytes).value_or(bytes);
    ASSERT_LT(frame.size(), kMiB - text.size() / 2) << offset;
    EXPECT_TRUE(expanded(frame, kMiB) == bytes);
  }
}

TEST(Compression, RefusesAFrameOfAnotherLengthOrNoFrame) {
  const Bytes frame = frame_of(numbered_lines(1000)).value();
  const auto refused = [](ByteView bytes, size_t size) {
    return fails_with(Fault::corrupt, "expand", [&] { expanded(bytes, size); });
  };
  EXPECT_TRUE(refused(frame, 999));
  EXPECT_TRUE(refused(frame, 1001));
  EXPECT_TRUE(refused(noise(100), 1000));
  for (size_t size = 0; size < frame.size(); ++size) {
    EXPECT_TRUE(refused(frame.substr(0, size), 1000)) << size;
  }
  EXPECT_EQ(expanded(frame, 1000), numbered_lines(1000));
}

/// All `count` shards, from those of `shards` at `positions`.
std::vector<Bytes> all_from(const std::vector<Bytes>& shards, const std::vector<size_t>& positions,
                            size_t count) {
  std::vector<Bytes> all(count, Bytes(shards[0].size(), '?'));
  std::vector<KnownShard> known(positions.size());
  std::vector<WantedShard> wanted(count);
  for (size_t i = 0; i < known.size(); ++i) known[i] = {positions[i], shards[positions[i]]};
  for (size_t i = 0; i < count; ++i) wanted[i] = {i, all[i]};
  derive_shards(known, wanted);
  return all;
}

std::vector<size_t> first_positions(size_t count) {
  std::vector<size_t> positions(count);
  std::iota(positions.begin(), positions.end(), 0);
  return positions;
}

std::vector<Bytes> coded_noise(size_t k, size_t m, size_t size) {
  std::vector<Bytes> data(k);
  for (size_t i = 0; i < k; ++i) data[i] = noise(size, i + 1);
  return all_from(data, first_positions(k), k + m);
}

TEST(ErasureCode, GivesTheParityThatTheFormatSays) {
  const std::vector<Bytes> all =
      all_from({"strewn  ", "over the", " clouds ", "and back"}, first_positions(4), 7);
  EXPECT_EQ(all[0] + all[1] + all[2] + all[3], "strewn  over the clouds and back");
  EXPECT_EQ(to_hex(all[4]), "5d0f1f58401f580e");
  EXPECT_EQ(to_hex(all[5]), "d95af12a2a9af47a");
  EXPECT_EQ(to_hex(all[6]), "590ca229dbe7305c");
}

TEST(ErasureCode, StartsWithPlainXorAtEveryLength) {
  for (size_t size = 0; size <= 200; ++size) {
    const size_t k = 1 + size % 31;
    Bytes sum(size, '\0');
    for (const Bytes& shard : coded_noise(k, 1, size)) {
      std::ranges::transform(sum, shard, sum.begin(), std::bit_xor<char>());
    }
    EXPECT_EQ(sum, Bytes(size, '\0'));
  }
}

TEST(ErasureCode, CopiesASingleDataShard) {
  EXPECT_EQ(coded_noise(1, 31, 100), std::vector<Bytes>(32, noise(100)));
}

TEST(ErasureCode, KeepsItsParityWhenMoreIsAdded) {
  std::vector<Bytes> more = coded_noise(5, 20, 100);
  more.resize(7);
  EXPECT_EQ(more, coded_noise(5, 2, 100));
}

TEST(ErasureCode, SurvivesEveryErasurePatternUpToSixPlusThree) {
  for (size_t k = 1; k <= 6; ++k) {
    const std::vector<Bytes> shards = coded_noise(k, 3, 333);
    for (size_t kept = 0; kept < size_t{1} << shards.size(); ++kept) {
      std::vector<size_t> positions = first_positions(shards.size());
      std::erase_if(positions, [kept](size_t i) { return (kept >> i & 1U) == 0; });
      if (positions.size() != k) continue;
      EXPECT_TRUE(all_from(shards, positions, shards.size()) == shards) << k << " " << kept;
    }
  }
}

TEST(ErasureCode, SurvivesRandomErasuresAtFullWidth) {
  std::mt19937 random(1);
  for (size_t k = 1; k <= kMaxShards; ++k) {
    const std::vector<Bytes> shards = coded_noise(k, kMaxShards - k, 77);
    for (int round = 0; round < 20; ++round) {
      std::vector<size_t> positions = first_positions(kMaxShards);
      std::ranges::shuffle(positions, random);
      positions.resize(k);
      EXPECT_TRUE(all_from(shards, positions, kMaxShards) == shards) << k;
    }
  }
}

TEST(ErasureCode, RefusesShardsThatDoNotFit) {
  EXPECT_TRUE(fails_with(Fault::invalid, "fit", [] { all_from({"a", "b"}, {1, 1}, 3); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "fit", [] { all_from({"a", "bc"}, {0, 1}, 3); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "fit", [] { all_from({"a"}, {0}, kMaxShards + 1); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "fit", [] { all_from({"a"}, {}, 1); }));
}

}  // namespace
}  // namespace strew::test
