#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "index/home/bundle_folder.h"
#include "index/tree/cell.h"
#include "index/tree/page.h"

namespace strew {

/// Reads the copy-on-write trees whose pages lie in one BundleFolder. A tree is named by its top
/// page. Any thread may call it; it throws BadBundle for a page that the folder cannot give.
class TreeReader {
 public:
  /// Returns whether to go on.
  using Visitor = std::function<bool(const CellView&)>;

  explicit TreeReader(BundleFolder folder) : folder_(std::move(folder)) {}

  const BundleFolder& folder() const { return folder_; }
  std::shared_ptr<const Page> page(const PageRef& ref);

  std::optional<Cell> find(const PageRef& top, ByteView key);

  /// Visits the cells from the key `from` on, in order. Returns false if `visit` stopped it.
  bool scan(const PageRef& top, ByteView from, const Visitor& visit);

  /// Visits, in order, the cells of those leaves of `top` that `base` does not share.
  void scan_new(const PageRef& top, const PageRef& base,
                const std::function<void(const CellView&)>& visit);

  /// Goes down the tree a level at a time. `reach` is told of each level's pages before any of
  /// them but the first is opened, and no leaf but a top one is.
  void descend(const PageRef& top, const std::function<void(const std::vector<PageRef>&)>& reach);

  std::set<BundleId> bundles_of(const PageRef& top);

 private:
  using PageKey = std::pair<BundleId, uint32_t>;
  using Cache = std::map<PageKey, std::shared_ptr<const Page>>;

  void scan_unshared(const PageRef& ref, const std::set<PageKey>& shared,
                     const std::function<void(const CellView&)>& visit);

  BundleFolder folder_;
  std::mutex mutex_;
  Cache recent_;
  Cache older_;
};

}  // namespace strew
