#pragma once

#include <atomic>
#include <memory>

#include "cloud/account.h"
#include "cloud/address/read_address.h"
#include "cloud/http/http_client.h"

// An account's `shared/` folder as an Account of its own, which has no folders and no marker.
// These contact nothing yet, and `clock` must outlive what they return.
namespace strew {

/// For the owner. Local files in it are readable by all, as a web server or sync client needs.
std::shared_ptr<Account> open_shared_folder(const AccountSpec& spec, Clock& clock);

/// An account that can only be read: all else throws Fault::denied.
template <typename Base>
class ReadOnly : public Base {
 public:
  void create(const Call& /*call*/) final { refuse(); }
  void put(const std::string& /*name*/, ByteView /*bytes*/, const Call& /*call*/) final {
    refuse();
  }
  std::vector<ObjectInfo> list(const std::string& /*folder*/, const Call& /*call*/) final {
    refuse();
  }
  void remove(const std::string& /*name*/, const Call& /*call*/) final { refuse(); }
  std::optional<uint64_t> free_bytes(const Call& /*call*/) final { return std::nullopt; }

 private:
  [[noreturn]] static void refuse() { throw Error(Fault::denied, "a share can only be read"); }
};

/// Is set when a bucket refuses an object. That counts as Fault::missing, since a bucket tells
/// nobody who may not list it what is missing. But it answers alike once the access has ended.
using RefusalFlag = std::shared_ptr<std::atomic<bool>>;

/// For others, through read access that is not `folder`. It retries, and follows a web server's
/// redirects. `may_connect` is as in HttpReach.
std::shared_ptr<Account> open_read_access(const ReadAddress& address, const std::string& secret,
                                          const std::function<bool(ByteView)>& may_connect,
                                          Clock& clock, const RefusalFlag& refused = {});

/// Takes each object from the first of `folders` that holds it, or else from `remote`, which may
/// be null. A folder may also be the one that holds `shared/`.
std::shared_ptr<Account> with_synced_copies(const std::vector<std::filesystem::path>& folders,
                                            std::shared_ptr<Account> remote);

}  // namespace strew
