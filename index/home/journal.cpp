#include "index/home/journal.h"

#include <algorithm>
#include <utility>

namespace strew {

void Changes::join(const Changes& other) {
  const auto added = cells.insert(cells.end(), other.cells.begin(), other.cells.end());
  std::ranges::inplace_merge(cells, added, [](const CellView& a, const CellView& b) {
    return a.key != b.key ? a.key < b.key : a.beats(b);
  });
  cells.erase(std::ranges::unique(cells, {}, &CellView::key).begin(), cells.end());
  storage.insert(storage.end(), other.storage.begin(), other.storage.end());
}

void* Journal::Arena::do_allocate(size_t size, size_t alignment) {
  constexpr size_t kFirstBlock = 16 * kKiB;
  constexpr size_t kLargestBlock = 2 * kMiB;
  used = (used + alignment - 1) & ~(alignment - 1);
  if (blocks.empty() || used + size > blocks.back().size()) {
    const size_t usual = blocks.empty() ? kFirstBlock : 2 * blocks.back().size();
    blocks.emplace_back(std::max(size, std::min(usual, kLargestBlock)));
    used = 0;
  }
  return blocks.back().data() + std::exchange(used, used + size);
}

ByteView Journal::keep(ByteView bytes) {
  auto* copy = static_cast<char*>(arena_.allocate(bytes.size(), 1));
  copy_bytes(bytes, copy);
  return {copy, bytes.size()};
}

void Journal::add(const CellView& cell) {
  bytes_ += cell.key.size() + cell.value.size();
  auto place = cells_.lower_bound(cell.key);
  if (place != cells_.end() && place->key == cell.key) {
    if (!cell.beats(*place)) return;
    place = cells_.erase(place);
  }
  cells_.insert(place, {keep(cell.key), cell.stamp, keep(cell.value)});
}

void Journal::clear() {
  cells_.clear();
  arena_.blocks.clear();
  bytes_ = 0;
}

const CellView* Journal::find(ByteView key) const {
  const auto found = cells_.find(key);
  return found == cells_.end() ? nullptr : &*found;
}

Changes Journal::changes(int64_t position) const {
  Changes changes{position, {}, arena_.blocks};
  changes.cells.reserve(cells_.size());
  std::ranges::copy(cells_, std::back_inserter(changes.cells));
  return changes;
}

}  // namespace strew
