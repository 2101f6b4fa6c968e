#include "encoders/carrier/parcel.h"

#include <zlib.h>

#include "base/error.h"
#include "encoders/carrier/form.h"

namespace strew {
namespace {

constexpr char kParcelVersion = 1;
constexpr uint64_t kCheckedBlock = 16 * kKiB;
constexpr uint64_t kCheckSize = 4;
constexpr uint64_t kBlockStride = kCheckedBlock + kCheckSize;

uint32_t u32_at(ByteView bytes, size_t offset) {
  return static_cast<uint32_t>(from_big_endian(Bytes(4, '\0').append(bytes.substr(offset, 4))));
}

Bytes label_fields(const PartLabel& label) {
  return Bytes(kParcelMagic) + kParcelVersion + to_big_endian(label.total) +
         big_endian(label.part_size, 4) + big_endian(label.index, 4) + big_endian(label.tag, 4);
}

/// It covers the label and the block's number too, so a block is right only in its own place.
Bytes check_of(uint32_t label_check, uint64_t number, ByteView block) {
  return big_endian(crc32_of(block, crc32_of(big_endian(number, 4), label_check)), kCheckSize);
}

}  // namespace

uint32_t crc32_of(ByteView bytes, uint32_t before) {
  return bytes.empty() ? before : crc32_z(before, as_u8(bytes.data()), bytes.size());
}

PartLabel PartLabel::of(ByteView object, uint32_t part_size) {
  return {object.size(), part_size, 0, crc32_of(object)};
}

uint64_t stream_size(uint64_t size) {
  return kLabelSize + size + divide_up(size, kCheckedBlock) * kCheckSize;
}

uint64_t stream_capacity(uint64_t length) {
  length -= std::min(length, kLabelSize);
  const uint64_t rest = length % kBlockStride;
  return length / kBlockStride * kCheckedBlock + rest - std::min(rest, kCheckSize);
}

Bytes write_stream(const PartLabel& label, ByteView object) {
  const ByteView part = object.substr(label.offset(), label.size());
  Bytes stream = label_fields(label);
  const uint32_t label_check = crc32_of(stream);
  stream.reserve(stream_size(part.size()));
  stream += big_endian(label_check, kCheckSize);
  for (uint64_t number = 0; number * kCheckedBlock < part.size(); ++number) {
    const ByteView block = part.substr(number * kCheckedBlock, kCheckedBlock);
    stream.append(block).append(check_of(label_check, number, block));
  }
  return stream;
}

std::optional<PartLabel> read_part_label(ByteView stream) {
  if (stream.size() < kLabelSize) return std::nullopt;
  const PartLabel label{from_big_endian(stream.substr(7)), u32_at(stream, 15), u32_at(stream, 19),
                        u32_at(stream, 23)};
  const Bytes fields = label_fields(label);
  const bool sound = stream.starts_with(fields) && u32_at(stream, 27) == crc32_of(fields) &&
                     label.part_size >= kSmallestPart && label.part_size <= kLargestPart &&
                     label.parts() <= UINT32_MAX && label.index < label.parts();
  return sound ? std::optional(label) : std::nullopt;
}

ByteSpan blocks_of(const PartLabel& label, ByteSpan range) {
  const uint64_t start = kLabelSize + range.offset / kCheckedBlock * kBlockStride;
  const uint64_t end = kLabelSize + divide_up(range.end(), kCheckedBlock) * kBlockStride;
  return {start, std::min(end, stream_size(label.size())) - start};
}

std::optional<Bytes> read_blocks(const PartLabel& label, ByteSpan range, ByteView blocks) {
  const uint64_t length = blocks_of(label, range).size;
  if (blocks.size() < length) return std::nullopt;
  blocks = blocks.substr(0, length);
  const uint32_t label_check = crc32_of(label_fields(label));
  Bytes bytes;
  bytes.reserve(range.size);
  uint64_t skip = range.offset % kCheckedBlock;
  for (uint64_t number = range.offset / kCheckedBlock; !blocks.empty(); ++number, skip = 0) {
    const ByteView block = blocks.substr(0, std::min(kBlockStride, blocks.size()) - kCheckSize);
    if (blocks.substr(block.size(), kCheckSize) != check_of(label_check, number, block)) {
      return std::nullopt;
    }
    bytes += block.substr(skip, range.size - bytes.size());
    blocks.remove_prefix(block.size() + kCheckSize);
  }
  return bytes;
}

Parcel read_stream(ByteView stream) {
  if (!stream.starts_with(kParcelMagic)) {
    throw Error(Fault::corrupt, "it holds no data: it was re-encoded, or is not strew's");
  }
  const std::optional<PartLabel> label = read_part_label(stream);
  if (!label) {
    const bool whole =
        stream.size() >= kLabelSize && u32_at(stream, 27) == crc32_of(stream.substr(0, 27));
    if (whole && static_cast<uint8_t>(stream[kParcelMagic.size()]) > kParcelVersion) {
      throw Error(Fault::newer_format, "it was written by a newer strew", "Upgrade strew.");
    }
    throw Error(Fault::corrupt, "the label of its data is damaged");
  }
  std::optional<Bytes> bytes = read_blocks(*label, {0, label->size()}, stream.substr(kLabelSize));
  if (!bytes) throw Error(Fault::corrupt, "its data is damaged or cut short");
  return {*label, std::move(*bytes)};
}

}  // namespace strew
