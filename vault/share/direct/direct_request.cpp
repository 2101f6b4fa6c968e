#include "vault/share/direct/direct_request.h"

#include "base/record.h"
#include "vault/share/manifest.h"

namespace strew {
namespace {

DirectRequest read_direct_request(RecordReader in) {
  using Kind = DirectRequest::Kind;
  const uint64_t kind = in.number();
  if (kind == 0 || kind > static_cast<uint64_t>(Kind::digests)) {
    throw Error(Fault::newer_format, "the owner's strew is too old for that request",
                "Ask them to upgrade it.");
  }
  DirectRequest request{static_cast<Kind>(kind)};
  if (request.kind == Kind::manifest) {
    request.hash = in.id<Digest>();
    request.offset = in.number(kMaxManifestObjectSize);
    return request;
  }
  for (RecordReader list = in.record(); !list.at_end();) {
    request.blocks.push_back({list.id<PackId>(), list.number(), list.number(kDirectBlockSize)});
    if (request.blocks.back().size == 0) throw Error(Fault::invalid, "a block is empty");
  }
  const uint64_t most =
      request.kind == Kind::bytes ? DirectRequest::kMostBytes : DirectRequest::kMostDigestedBytes;
  if (request.blocks.empty() || request.blocks.size() > DirectRequest::kMostBlocks ||
      request.size_of_blocks() > most)
    throw Error(Fault::invalid, "it asks for nothing, or for too much at once");
  return request;
}

}  // namespace

uint64_t DirectRequest::size_of_blocks() const {
  uint64_t size = 0;
  for (const DirectBlock& block : blocks) size += block.size;
  return size;
}

Bytes DirectRequest::encode() const {
  RecordWriter out;
  out.number(static_cast<uint64_t>(kind));
  if (kind == Kind::manifest) return out.id(hash).number(offset).finish();
  RecordWriter list;
  for (const DirectBlock& block : blocks)
    list.id(block.token).number(block.offset).number(block.size);
  return out.bytes(list.finish()).finish();
}

DirectRequest DirectRequest::decode(ByteView bytes) {
  try {
    return read_direct_request(RecordReader(bytes));
  } catch (const Error& error) {
    if (error.fault() == Fault::newer_format) throw;
    throw Error(Fault::invalid, error.what()).within("the request is refused");
  }
}

}  // namespace strew
