#include "cloud/shared_folder.h"

#include "cloud/address/url_text.h"
#include "cloud/folder/folder_account.h"
#include "cloud/http/http_account.h"
#include "cloud/names.h"
#include "cloud/open_account.h"
#include "cloud/retry.h"
#include "cloud/s3/s3_bucket.h"
#include "cloud/wrap/wrap.h"

namespace strew {
namespace {

namespace fs = std::filesystem;

Error refused_object(const std::string& name, const RefusalFlag& refused) {
  if (refused) *refused = true;
  return missing_object(name);
}

class WebReader final : public ReadOnly<HttpAccount> {
 public:
  WebReader(const ReadAddress& address, const std::string& secret, const HttpReach& reach,
            Clock& clock, RefusalFlag refused)
      : http_(address.place, address.place.user.empty() ? std::nullopt : std::optional(secret),
              clock, {}, reach),
        root_(percent_encode_path(address.place.path) + '/'),
        query_(address.query.empty() ? "" : '?' + address.query),
        refused_(std::move(refused)) {}

 private:
  HttpReply fetch(const std::string& name, HttpRequest request, const Call& call) override {
    check_object_name(name);
    request.target = root_ + name + query_;
    HttpReply reply = http_.send(request, call);
    if (reply.status == 404 || reply.status == 410) throw missing_object(name);
    if (!reply.redirected && s3_only_denies(reply)) throw refused_object(name, refused_);
    return reply;
  }

  Error failure(const HttpReply& reply) const override { return http_.failure(reply); }

  HttpClient http_;
  const std::string root_;
  const std::string query_;
  const RefusalFlag refused_;
};

class BucketReader final : public ReadOnly<HttpAccount> {
 public:
  BucketReader(const Address& place, const std::string& secret, const HttpReach& reach,
               Clock& clock, RefusalFlag refused)
      : bucket_(place, secret, clock, {}, reach),
        prefix_(s3_prefix_of(place)),
        refused_(std::move(refused)) {}

 private:
  HttpReply fetch(const std::string& name, HttpRequest request, const Call& call) override {
    check_object_name(name);
    HttpReply reply = bucket_.send(std::move(request), prefix_ + name, {}, call);
    if (s3_error_code(reply) == "NoSuchKey") throw missing_object(name);
    if (bucket_.is_plain_denial(reply)) throw refused_object(name, refused_);
    return reply;
  }

  Error failure(const HttpReply& reply) const override { return bucket_.failure(reply); }

  S3Bucket bucket_;
  const std::string prefix_;
  const RefusalFlag refused_;
};

class SyncedCopies final : public ReadOnly<Account> {
 public:
  SyncedCopies(std::vector<fs::path> folders, std::shared_ptr<Account> remote)
      : folders_(std::move(folders)), remote_(std::move(remote)) {}

  Bytes get(const std::string& name, uint64_t limit, const Call& call) override {
    return holder_of(name)->get(name, limit, call);
  }

  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override {
    return holder_of(name)->read(name, offset, out, call);
  }

 private:
  std::shared_ptr<Account> holder_of(const std::string& name) const {
    check_object_name(name);
    for (const fs::path& given : folders_) {
      for (const fs::path& folder : {given, given / "shared"}) {
        std::error_code ignored;
        if (fs::is_regular_file(folder / name, ignored)) return open_folder_account(folder);
      }
    }
    if (!remote_) throw missing_object(name);
    return remote_;
  }

  const std::vector<fs::path> folders_;
  const std::shared_ptr<Account> remote_;
};

}  // namespace

std::shared_ptr<Account> open_shared_folder(const AccountSpec& spec, Clock& clock) {
  const Address place = shared_place_of(parse_address(spec.url));
  if (place.kind == AccountKind::folder) {
    return with_wrapping(open_folder_account(place.path, Readers::everyone), place.wrapping);
  }
  return open_account({spec.name, format_address(place), spec.secret}, clock);
}

std::shared_ptr<Account> open_read_access(const ReadAddress& address, const std::string& secret,
                                          const std::function<bool(ByteView)>& may_connect,
                                          Clock& clock, const RefusalFlag& refused) {
  if (address.place.kind == AccountKind::s3) {
    return with_retries(std::make_shared<BucketReader>(address.place, secret,
                                                       HttpReach{may_connect}, clock, refused),
                        clock);
  }
  const HttpReach reach{.may_connect = may_connect, .follow_redirects = true};
  return with_retries(std::make_shared<WebReader>(address, secret, reach, clock, refused), clock);
}

std::shared_ptr<Account> with_synced_copies(const std::vector<fs::path>& folders,
                                            std::shared_ptr<Account> remote) {
  return std::make_shared<SyncedCopies>(folders, std::move(remote));
}

}  // namespace strew
