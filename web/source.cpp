#include "web/source.h"

#include "base/text.h"
#include "dav/webdav/file_reply.h"
#include "vault/file_reader.h"

namespace strew::web {

Source own_files(Vault& vault, Courier& courier) {
  const auto get = [&](const Path& path) {
    if (std::optional<Entry> entry = find_entry(vault, path)) return std::move(*entry);
    courier.require_current();
    return get_entry(vault, path);
  };
  const auto list = [&](const FolderId& folder) { return list_folder(vault, folder); };
  const auto read = [&](const Version& file, uint64_t offset, uint64_t length) {
    return dav::read_or_outage([&] {
      return [reader = std::make_shared<FileReader>(vault, file, offset, length)] {
        return reader->next();
      };
    });
  };
  return {get, list, read};
}

Source shared_files(const ReceivedShare& share) {
  const auto get = [share](const Path& path) {
    if (std::optional<Entry> entry = share.find(path)) return std::move(*entry);
    throw Error(Fault::missing, quote(path.text()) + " is not in this share");
  };
  const auto list = [share](const FolderId& folder) { return share.list(folder); };
  const auto read = [share](const Version& file, uint64_t offset, uint64_t length) {
    return [reader = std::make_shared<ShareReader>(share, file, offset, length)] {
      return reader->next();
    };
  };
  return {get, list, read};
}

}  // namespace strew::web
