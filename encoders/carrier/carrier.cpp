#include "encoders/carrier/carrier.h"

#include "encoders/carrier/form.h"

namespace strew {
namespace {

constexpr Form kRawForm = {
    .cells = [](uint64_t length) { return CellLayout{.count = length, .size = 1, .holds = 1}; },
    .write = [](ByteView stream) { return Bytes(stream); },
    .read_cells = [](const CellLayout& /*cells*/, ByteView run) { return Bytes(run); },
    .decode = [](ByteView file) { return Bytes(file); }};

const Form& form_of(CarrierKind kind) {
  switch (kind) {
    case CarrierKind::png:
      return png_form();
    case CarrierKind::mp3:
      return mp3_form();
    case CarrierKind::jpeg:
      return jpeg_form();
    case CarrierKind::text:
      return text_form();
    default:
      return kRawForm;
  }
}

/// Where in the file the cells lie that hold `piece` of the stream.
ByteSpan cells_holding(const CellLayout& cells, ByteSpan piece) {
  const uint64_t first = piece.offset / cells.holds;
  return {cells.head + first * cells.size,
          (divide_up(piece.end(), cells.holds) - first) * cells.size};
}

ByteView bytes_at(ByteView bytes, ByteSpan extent) {
  return bytes.substr(std::min(extent.offset, bytes.size()), extent.size);
}

}  // namespace

Bytes pack_carrier(CarrierKind kind, const PartLabel& label, ByteView object) {
  return form_of(kind).write(write_stream(label, object));
}

Parcel unpack_carrier(CarrierKind kind, ByteView file) {
  if (const std::optional<PartLabel> label = peek_label(kind, bytes_at(file, label_extent(kind)))) {
    const ByteSpan all{0, label->size()};
    std::optional<Bytes> bytes =
        peek_range(kind, *label, all, bytes_at(file, range_extent(kind, *label, all)));
    if (bytes) return {*label, std::move(*bytes)};
  }
  return read_stream(form_of(kind).decode(file));
}

uint64_t packed_size(CarrierKind kind, uint64_t size) {
  return form_of(kind).cells(stream_size(size)).file_size();
}

uint32_t part_capacity(CarrierKind kind, uint64_t file_size) {
  uint32_t fits = 0;
  for (uint32_t step = kLargestPart; step > 0 && fits < kLargestPart; step /= 2) {
    if (packed_size(kind, fits + step) <= file_size) fits += step;
  }
  return fits;
}

bool ends_whole(CarrierKind kind, ByteView last_bytes) {
  const ByteView ending = form_of(kind).ending;
  return !ending.empty() && last_bytes.ends_with(ending);
}

// The head has one length for all streams, and the smallest first cell holds a label.
ByteSpan label_extent(CarrierKind kind) {
  return cells_holding(form_of(kind).cells(kLabelSize), {0, kLabelSize});
}

std::optional<PartLabel> peek_label(CarrierKind kind, ByteView extent) {
  const Form& form = form_of(kind);
  return read_part_label(form.read_cells(form.cells(kLabelSize), extent));
}

ByteSpan range_extent(CarrierKind kind, const PartLabel& label, ByteSpan range) {
  return cells_holding(form_of(kind).cells(stream_size(label.size())), blocks_of(label, range));
}

std::optional<Bytes> peek_range(CarrierKind kind, const PartLabel& label, ByteSpan range,
                                ByteView extent) {
  const Form& form = form_of(kind);
  const CellLayout cells = form.cells(stream_size(label.size()));
  const ByteSpan blocks = blocks_of(label, range);
  const Bytes held = form.read_cells(cells, extent);
  return read_blocks(label, range, bytes_at(held, {blocks.offset % cells.holds, blocks.size}));
}

}  // namespace strew
