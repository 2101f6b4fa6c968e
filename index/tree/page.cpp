#include "index/tree/page.h"

#include <algorithm>

namespace strew {

PageRef PageRef::read(RecordReader& in) {
  return {in.id<BundleId>(), static_cast<uint32_t>(in.number(UINT32_MAX)),
          static_cast<uint32_t>(in.number(2 * kMaxPageSize)),
          static_cast<uint32_t>(in.number(kMaxPageSize)), in.id<Key>()};
}

void PageRef::write(RecordWriter& out) const {
  out.id(bundle).number(offset).number(sealed_size).number(plain_size).id(key);
}

Page::Page(Buffer plain, const BundleId& home) : bytes(std::move(plain)) {
  constexpr uint64_t kMaxLevel = 32;
  RecordReader in(bytes.view());
  level = in.number(kMaxLevel);
  do {
    if (is_leaf()) {
      cells.push_back(CellView::read(in));
      continue;
    }
    Child child{in.bytes(), PageRef::read(in)};
    // A bundle is named by its hash, so a page in it cannot hold that name.
    if (child.ref.bundle.is_nil()) child.ref.bundle = home;
    children.push_back(child);
  } while (!in.at_end());
}

size_t Page::child_for(ByteView key) const {
  const auto after = std::ranges::upper_bound(children, key, {}, &Child::first_key);
  return after == children.begin() ? 0 : after - children.begin() - 1;
}

}  // namespace strew
