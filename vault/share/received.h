#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "base/buffer.h"
#include "vault/browse.h"
#include "vault/environment.h"
#include "vault/get.h"
#include "vault/share/ticket.h"

// The recipient's side of sharing. It needs no vault, and trusts nothing that a share says.
namespace strew {

struct ReceiveOptions {
  /// Lets the share point at plain http, and at loopback, private and link-local addresses.
  bool allow_local = false;
  /// Synced copies of owners' `shared/` folders. They are tried before the network.
  std::vector<std::filesystem::path> folders;
  /// Certificates to trust instead of the system's.
  std::optional<std::filesystem::path> ca_file;
};

struct ShareContent;

/// One revision of someone's share. Copies are cheap and use the same connections. Any number of
/// threads may call at once.
///
/// Entries are as a vault's, with only a name, type, size, mode, mtime, link target, and a content
/// id that changes when the bytes do.
class ReceivedShare {
 public:
  /// Fetches and checks the manifest. Of `environment` it uses the reporter and the clock, which
  /// must outlive it, and the patience.
  ///
  /// Throws Fault::missing if the share was taken back or has a newer ticket, Fault::denied for an
  /// address that is not allowed, Fault::unreachable, Fault::corrupt or Fault::newer_format.
  ReceivedShare(const Ticket& ticket, const ReceiveOptions& options,
                const Environment& environment);

  /// The shared file or folder itself.
  Entry top() const;
  /// `path` starts at the top, which is the root path. Names match as in a vault.
  std::optional<Entry> find(const Path& path) const;
  /// Ordered by the bytes of the names.
  std::vector<Entry> list(const FolderId& folder) const;
  /// Of all its files.
  uint64_t size() const;

  /// As `get`, for the whole share. After an interruption the same call fetches only the chunks
  /// that are lacking; until then, an unfinished large file lies beside its place as
  /// `.strew-*.part`.
  GetSummary download(const std::filesystem::path& destination, const GetOptions& options) const;

 private:
  friend class ShareReader;
  std::shared_ptr<ShareContent> content_;
};

/// Streams a range of a shared file, as FileReader does of a vault's: the shared bytes, or an
/// error. It keeps the share open. For one thread at a time.
class ShareReader {
 public:
  /// The range is clipped to the file.
  ShareReader(const ReceivedShare& share, const Version& file, uint64_t offset = 0,
              uint64_t length = UINT64_MAX);
  ~ShareReader();
  ShareReader(const ShareReader&) = delete;
  ShareReader& operator=(const ShareReader&) = delete;

  /// The next bytes, at most 4 MiB; empty at the end.
  Buffer next();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew
