#include "cloud/grant/read_grant.h"

#include "base/text.h"
#include "cloud/address/read_address.h"
#include "cloud/grant/bucket_grant.h"
#include "cloud/grant/link_grant.h"
#include "cloud/names.h"

namespace strew {

void ReadGrant::persist(const std::function<void()>& attempt, const std::string& steps,
                        const Call& call) {
  constexpr std::chrono::milliseconds kLongestPause(1000);
  for (std::chrono::milliseconds pause(250);; pause *= 3) {
    try {
      return attempt();
    } catch (const Error& error) {
      if (error.fault() == Fault::denied && error.advice().empty())
        throw Error(Fault::denied, error.what(), steps);
      if (error.fault() != Fault::unreachable || pause > kLongestPause ||
          error.retry_after() > kLongestPause) {
        throw;
      }
      clock_.sleep(std::max<std::chrono::milliseconds>(pause, error.retry_after()), call.stop);
    }
  }
}

std::optional<Granted> ReadGrant::find(const Call& call) {
  std::optional<Granted> found;
  persist([&] { found = look(call); }, steps_to_make(), call);
  return found;
}

Granted ReadGrant::make(const Call& call) {
  std::optional<std::string> foreign;
  persist([&] { foreign = find_foreign_file(call); }, steps_to_make(), call);
  if (foreign) {
    throw Error(Fault::invalid,
                "its shared folder holds " + quote(foreign->substr(0, 200)) +
                    ", which is not strew's and would become public",
                "Move that away, or name an empty folder with shared=.");
  }
  Granted made;
  persist([&] { made = create(call); }, steps_to_make(), call);
  return made;
}

bool ReadGrant::withdraw(const std::string& mark, const Call& call) {
  bool was_there = false;
  persist([&] { was_there = destroy(mark, call); }, steps_to_withdraw(), call);
  return was_there;
}

std::shared_ptr<ReadGrant> open_read_grant(const AccountSpec& spec, ByteView vault, Clock& clock) {
  const Address account = parse_address(spec.url);
  // A folder inside an account has one owner at a time. So its grant is named after no vault, and
  // a new vault there takes over what a killed `init` has left.
  const ByteView owner = account.shared.empty() ? ByteView() : vault;
  const auto open = account.kind == AccountKind::s3 ? open_bucket_grant : open_link_grant;
  return open(shared_place_of(account), spec.secret, owner, clock);
}

bool is_same_shared_place(const AccountSpec& a, const AccountSpec& b) {
  const Address one = shared_place_of(parse_address(a.url));
  const Address other = shared_place_of(parse_address(b.url));
  // A WebDAV server may give each login a tree of its own under one path.
  return one.kind == other.kind && authority_of(one) == authority_of(other) &&
         one.path == other.path && (one.kind == AccountKind::s3 || one.user == other.user);
}

bool is_shared_file(std::string_view name) {
  constexpr std::string_view kTestPrefix = "probe-";
  constexpr size_t kIdDigits = 32;
  if (name.starts_with(kTestPrefix)) name.remove_prefix(kTestPrefix.size());
  return is_object_name(name) && name.size() >= kIdDigits &&
         name.find('/') == std::string_view::npos && from_hex(name.substr(0, kIdDigits));
}

}  // namespace strew
