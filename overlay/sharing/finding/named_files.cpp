#include "overlay/sharing/finding/named_files.h"

#include <fmt/format.h>

#include "base/text.h"
#include "overlay/sharing/announce.h"

namespace strew {
namespace {

std::vector<dht::ListedFile> those_that_fit(const Share& share, const TopmostFiles& topmost) {
  dht::Listing listing{.texts = searchable_texts(share.name, share.tags, share.description)};
  for (const SharedFile& file : topmost.files) {
    listing.files.push_back({file.path.text().substr(1), file.size});
  }
  return dht::files_that_fit(listing);
}

}  // namespace

std::vector<dht::ListedFile> files_to_name(const Vault& vault, const Share& share) {
  if (!share.names_files) return {};
  return those_that_fit(share, topmost_files(vault, share.id, dht::kMostListedFiles));
}

void tell_of_named_files(const Vault& vault, const Share& share, Reporter& reporter) {
  if (!share.names_files) return;
  const TopmostFiles topmost = topmost_files(vault, share.id, dht::kMostListedFiles);
  const size_t named = those_that_fit(share, topmost).size();
  if (named > 0) {
    reporter.notice(
        fmt::format("search finds it by its files' names too, which makes those of {} public",
                    count_of(named, "file")));
  }
  if (topmost.hidden > 0) {
    reporter.warn(Error(
        Fault::conflict,
        fmt::format("it has {}, such as {}, which search does not list but anyone can fetch",
                    count_of(topmost.hidden, "hidden file"), quote(topmost.first_hidden.text())),
        "If that was not meant, unshare it now."));
  }
  const uint64_t left_out = share.files - topmost.hidden - named;
  if (left_out == 0) return;
  reporter.warn(Error(
      Fault::full,
      fmt::format("search does not find {} of its {} by name: it takes the topmost {}, with {} "
                  "different words in all, paths of up to {} bytes, and few that are named alike",
                  left_out, count_of(share.files, "file"), dht::kMostListedFiles,
                  dht::kMostFileTerms, dht::kMostListedPathBytes),
      "They can still be fetched. To have them found, publish their folders one by one."));
}

}  // namespace strew
