#include "cloud/wrap/part_reader.h"

#include <algorithm>

#include "base/text.h"
#include "cloud/names.h"
#include "cloud/wrap/decoding_turn.h"
#include "cloud/wrap/file_name.h"

namespace strew {
namespace {

constexpr size_t kMostOutlines = 4096;
constexpr uint64_t kMostDecodedBytes = 2 * kLargestPart;
constexpr size_t kMostDecodedParts = 256;

Error part_of_another(const FileName& file) {
  return {Fault::corrupt, "the file " + quote(file.text()) + " holds a part of something else"};
}

}  // namespace

/// Covers give an account two kinds at once, and its `accepts=` may have changed.
template <typename Action>
auto PartReader::with_any_kind(const std::string& name, Action action) {
  check_carried_name(name);
  auto kinds = kCarrierKinds;
  const auto likely = std::ranges::find(kinds, likely_.load());
  std::rotate(kinds.begin(), likely, likely + 1);
  std::exception_ptr refused;
  for (const CarrierKind kind : kinds) {
    try {
      auto result = action(kind);
      likely_ = kind;
      return result;
    } catch (const Error& error) {
      if (error.fault() == Fault::missing) continue;
      if (error.fault() != Fault::denied || refusal_ == Refusal::certain) throw;
      if (!refused) refused = std::current_exception();
    }
  }
  if (refused) std::rethrow_exception(refused);
  throw missing_object(name);
}

PartReader::Part PartReader::fetch_part(const std::string& name, CarrierKind kind, uint64_t index,
                                        const Call& call) {
  const FileName file{name, kind, index};
  const Bytes bytes = files_.get(file.text(), kLargestCarrierFile, call);
  std::optional<DecodingTurn> turn;
  if (is_picture(kind)) turn.emplace(call);
  Part part;
  try {
    part = std::make_shared<Parcel>(unpack_carrier(kind, bytes));
  } catch (const Error& error) {
    throw error.within("the file " + quote(file.text()) + " cannot be read");
  }
  if (part->label.index != index) throw part_of_another(file);
  return part;
}

PartReader::Part PartReader::fetch_part(const std::string& name, const Outline& outline,
                                        uint64_t index, const Call& call) {
  Part part = fetch_part(name, outline.kind, index, call);
  if (part->label != outline.label.at(index)) throw part_of_another({name, outline.kind, index});
  return part;
}

Bytes PartReader::fetch_extent(const std::string& file, ByteSpan extent, const Call& call) {
  Bytes bytes(extent.size, '\0');
  bytes.resize(files_.read(file, extent.offset, bytes, call));
  return bytes;
}

Bytes PartReader::get(const std::string& name, uint64_t limit, const Call& call) {
  const auto [kind, first] = with_any_kind(
      name, [&](CarrierKind tried) { return std::pair(tried, fetch_part(name, tried, 0, call)); });
  if (first->label.total > limit) throw overlong_object(name, limit);
  Bytes bytes = first->bytes;
  for (uint64_t index = 1; index < first->label.parts(); ++index) {
    bytes += fetch_part(name, Outline{kind, first->label, false}, index, call)->bytes;
  }
  return bytes;
}

size_t PartReader::read(const std::string& name, uint64_t offset, MutableBytes out,
                        const Call& call) {
  if (call.stop.stop_requested()) throw cancelled_call();
  const std::optional<Outline> known = recall_outline(name);
  if (!known) return read_parts(start_reading(name, call), offset, out);
  try {
    return read_parts({name, call, *known}, offset, out);
  } catch (const Error& error) {
    if (error.fault() != Fault::missing && error.fault() != Fault::corrupt) throw;
    // Another device may have stored it anew, in other parts.
    forget(name);
    const Reading again = start_reading(name, call);
    if (again.outline == *known) throw;
    return read_parts(again, offset, out);
  }
}

PartReader::Reading PartReader::start_reading(const std::string& name, const Call& call) {
  Reading reading = with_any_kind(name, [&](CarrierKind kind) {
    const Bytes start = fetch_extent(FileName{name, kind}.text(), label_extent(kind), call);
    const std::optional<PartLabel> label = peek_label(kind, start);
    if (label && label->index == 0) return Reading{name, call, {kind, *label, true}};
    const Part first = fetch_part(name, kind, 0, call);
    return Reading{name, call, {kind, first->label, false}, first};
  });
  const std::scoped_lock lock(mutex_);
  if (outlines_.size() >= kMostOutlines) outlines_.clear();
  outlines_.insert_or_assign(name, reading.outline);
  return reading;
}

size_t PartReader::read_parts(const Reading& reading, uint64_t offset, MutableBytes out) {
  const PartLabel& whole = reading.outline.label;
  out = out.first(std::min(out.size(), whole.total - std::min(offset, whole.total)));
  for (size_t done = 0; done < out.size();) {
    const PartLabel label = whole.at((offset + done) / whole.part_size);
    const uint64_t start = offset + done - label.offset();
    const size_t size = std::min(out.size() - done, label.size() - start);
    read_part(reading, label, start, out.subspan(done, size));
    done += size;
  }
  return out.size();
}

void PartReader::read_part(const Reading& reading, const PartLabel& label, uint64_t offset,
                           MutableBytes out) {
  // Whoever checks an object reads all of it, and must see what the account holds now.
  const bool is_range = out.size() < label.size();
  Part part = label.index == 0 ? reading.first : nullptr;
  if (!part && is_range) part = recall_part(reading.name, label);
  if (!part && reading.outline.in_place) {
    const CarrierKind kind = reading.outline.kind;
    const ByteSpan range{offset, out.size()};
    const Bytes extent = fetch_extent(FileName{reading.name, kind, label.index}.text(),
                                      range_extent(kind, label, range), reading.call);
    if (const std::optional<Bytes> bytes = peek_range(kind, label, range, extent)) {
      copy_bytes(*bytes, out.data());
      return;
    }
  }
  if (!part) part = fetch_part(reading.name, reading.outline, label.index, reading.call);
  if (is_range) keep_part(reading.name, part);
  copy_bytes(ByteView(part->bytes).substr(offset, out.size()), out.data());
  if (reading.call.pulse != nullptr) ++*reading.call.pulse;
}

void PartReader::forget(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  outlines_.erase(name);
  std::erase_if(decoded_, [&](const auto& kept) { return kept.first == name; });
}

std::optional<PartReader::Outline> PartReader::recall_outline(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  const auto found = outlines_.find(name);
  return found == outlines_.end() ? std::nullopt : std::optional(found->second);
}

PartReader::Part PartReader::recall_part(const std::string& name, const PartLabel& label) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [owner, part] : decoded_) {
    if (owner == name && part->label == label) return part;
  }
  return nullptr;
}

void PartReader::keep_part(const std::string& name, const Part& part) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(decoded_, [&](const auto& kept) {
    return kept.first == name && kept.second->label == part->label;
  });
  decoded_.emplace_front(name, part);
  uint64_t bytes = 0;
  size_t parts = 0;
  std::erase_if(decoded_, [&](const auto& kept) {
    bytes += kept.second->bytes.size();
    return ++parts > kMostDecodedParts || bytes > kMostDecodedBytes;
  });
}

}  // namespace strew
