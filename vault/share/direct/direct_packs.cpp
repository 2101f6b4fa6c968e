#include "vault/share/direct/direct_packs.h"

#include <algorithm>

#include <cmath>
#include <utility>
#include "cloud/rate_limit.h"
#include "encoders/compression.h"

namespace strew {
namespace {

constexpr size_t kSizeFieldSize = 8;
constexpr auto kFailureMemory = std::chrono::seconds(2);
/// The share of the speed that each answer decides.
constexpr double kSpeedWeight = 0.3;

Error wrong_answer() {
  return {Fault::corrupt, "the owner's device has sent something other than was asked for",
          "Ask the owner to share it again."};
}

class BlockPlacer {
 public:
  Chunk place(const DirectBlock& block) {
    if (layout.empty() || used_ + block.size > kMaxPackSize) {
      pack_ = PackId::from_bytes(to_big_endian(0) + to_big_endian(layout.size() + 1));
      used_ = 0;
    }
    const Chunk chunk{.size = block.size,
                      .pack = pack_,
                      .offset = used_,
                      .sealed_size = static_cast<uint32_t>(block.size),
                      .hash = sha256(to_big_endian(block.offset).append(block.token.view()))};
    layout[pack_].emplace(used_, block);
    used_ += chunk.sealed_size;
    return chunk;
  }

  DirectLayout layout;

 private:
  PackId pack_;
  uint32_t used_ = 0;
};

}  // namespace

Manifest ask_for_manifest(OwnerLine& owner, const Ticket& ticket) {
  Bytes object;
  for (uint64_t size = 1; object.size() < size;) {
    const DirectRequest request{.hash = ticket.hash, .offset = object.size()};
    const Buffer answer =
        owner.ask(request.encode(), kSizeFieldSize + DirectRequest::kMostBytes, {});
    if (answer.size() <= kSizeFieldSize) throw wrong_answer();
    size = from_big_endian(answer.view());
    object += answer.view().substr(kSizeFieldSize);
    const bool is_short =
        object.size() < size && answer.size() < kSizeFieldSize + DirectRequest::kMostBytes;
    if (size > kMaxManifestObjectSize || is_short) throw wrong_answer();
  }
  if (sha256(object) != ticket.hash) throw wrong_answer();
  return open_manifest(object, ticket.key);
}

DirectLayout lay_out_blocks(Manifest& manifest) {
  BlockPlacer placer;
  for (SharedEntry& entry : manifest.entries) {
    uint64_t start = 0;
    for (const Chunk& stretch : std::exchange(entry.chunks, {})) {
      if (stretch.is_hole()) entry.chunks.push_back(stretch);
      for (uint64_t done = 0; !stretch.is_hole() && done < stretch.size; done += kDirectBlockSize) {
        entry.chunks.push_back(placer.place(
            {stretch.pack, start + done, std::min(kDirectBlockSize, stretch.size - done)}));
      }
      start += stretch.size;
    }
  }
  return std::move(placer.layout);
}

DirectRequest DirectPacks::request_from(DirectRequest::Kind kind, const PackId& pack,
                                        uint32_t offset, uint64_t most) const {
  const std::map<uint32_t, DirectBlock>& blocks = layout_.at(pack);
  DirectRequest request{kind};
  for (auto next = blocks.find(offset); next != blocks.end() && next->second.size <= most &&
                                        request.blocks.size() < DirectRequest::kMostBlocks;
       ++next) {
    request.blocks.push_back(next->second);
    most -= next->second.size;
  }
  if (request.blocks.empty())
    throw Error(Fault::failed, "a range of a direct share cuts through a block");
  return request;
}

Buffer DirectPacks::ask(const DirectRequest& request, size_t limit, const std::stop_token& stop) {
  const Instant start = system_clock().instant();
  std::unique_lock lock(mutex_);
  if (failure_ && start < failed_ + kFailureMemory) throw Error(*failure_);
  const size_t at_once = ++asking_;
  lock.unlock();
  try {
    Buffer answer = owner_->ask(request.encode(), limit, stop);

    const std::chrono::duration<double> time = system_clock().instant() - start;
    lock.lock();
    --asking_;
    if (limit >= kDirectBlockSize && time.count() > 0) {
      const double speed = static_cast<double>(limit * at_once) / time.count();
      speed_ = std::lerp(speed_.value_or(speed), speed, kSpeedWeight);
    }
    return answer;
  } catch (const Error& error) {
    lock.lock();
    --asking_;
    if (error.fault() == Fault::unreachable || error.fault() == Fault::missing ||
        error.fault() == Fault::denied || error.fault() == Fault::full) {
      failure_ = error;
      failed_ = system_clock().instant();
    }
    throw;
  }
}

Buffer DirectPacks::fetch_sealed(const PackId& pack, uint32_t offset, uint32_t size,
                                 const std::stop_token& stop) {
  const uint64_t most =
      std::max<uint64_t>(paced_slice(DirectRequest::kMostBytes), kDirectBlockSize);
  Buffer range(size);
  for (uint32_t done = 0; done < size;) {
    const DirectRequest request = request_from(DirectRequest::Kind::bytes, pack, offset + done,
                                               std::min<uint64_t>(size - done, most));
    const MutableBytes out = range.writable().subspan(done, request.size_of_blocks());
    // The owner sends at full speed, so a rate limit holds back the request.
    pace({.stop = stop}, out.size());
    Buffer answer = ask(request, out.size(), stop);
    if (answer.size() == size) return answer;
    answer.size() == out.size() ? copy_bytes(answer.view(), out.data())
                                : decompress(answer.view(), out);
    done += out.size();
  }
  return range;
}

/// A later block may be of a file that has changed, or that the owner cannot read.
Buffer DirectPacks::ask_for_digests(DirectRequest& request) {
  try {
    return ask(request, request.blocks.size() * Digest::kSize, {});
  } catch (const Error& error) {
    if (error.fault() != Fault::conflict && error.fault() != Fault::corrupt) throw;
    request.blocks.resize(1);
    return ask(request, Digest::kSize, {});
  }
}

bool DirectPacks::is_chunk(const Chunk& chunk, ByteView plain) {
  const std::scoped_lock lock(digests_mutex_);
  if (!digests_.contains({chunk.pack, chunk.offset})) {
    DirectRequest request = request_from(DirectRequest::Kind::digests, chunk.pack, chunk.offset,
                                         DirectRequest::kMostDigestedBytes);
    const Buffer answer = ask_for_digests(request);
    if (answer.size() != request.blocks.size() * Digest::kSize) throw wrong_answer();
    digests_.clear();
    uint32_t offset = chunk.offset;
    for (size_t i = 0; i < request.blocks.size(); offset += request.blocks[i++].size) {
      digests_[{chunk.pack, offset}] =
          Digest::from_bytes(answer.view().substr(i * Digest::kSize, Digest::kSize));
    }
  }
  return sha256(plain) == digests_.at({chunk.pack, chunk.offset});
}

ReadPath DirectPacks::path_to(const Chunk& /*chunk*/) {
  const std::scoped_lock lock(mutex_);
  return {.account = 0, .speed = speed_};
}

}  // namespace strew
