#include "vault/share/sources.h"

#include <algorithm>

#include "base/public_address.h"
#include "base/text.h"
#include "cloud/wrap/wrap.h"
#include "index/heads/ask.h"
#include "vault/share/packs.h"

namespace strew {
namespace {

class Unusable final : public ReadOnly<Account> {
 public:
  explicit Unusable(Error reason) : reason_(std::move(reason)) {}

  Bytes get(const std::string& /*name*/, uint64_t /*limit*/, const Call& /*call*/) override {
    throw Error(*reason_);
  }
  size_t read(const std::string& /*name*/, uint64_t /*offset*/, MutableBytes /*out*/,
              const Call& /*call*/) override {
    throw Error(*reason_);
  }

 private:
  const std::optional<Error> reason_;
};

/// Null for a source that is only read through synced folders.
std::shared_ptr<Account> open_remote(ReadAddress address, const std::string& secret,
                                     const ReceiveOptions& options, Clock& clock,
                                     const RefusalFlag& refused) {
  if (address.place.kind == AccountKind::folder) {
    if (!options.folders.empty()) return nullptr;
    throw Error(
        Fault::unreachable, "it can only be read from a synced copy",
        Advice("Ask the owner for their shared/ folder.").then(NextStep::name_synced_folder));
  }
  if (!address.place.tls && !options.allow_local) {
    throw Error(Fault::denied, "it is served over plain http", NextStep::allow_local);
  }
  if (address.place.tls) address.place.ca_file = options.ca_file;
  return open_read_access(address, secret, options.allow_local ? nullptr : &is_public_address,
                          clock, refused);
}

/// An outage is never taken for a share that is gone.
Error no_manifest(const AccountPool& pool, const std::map<size_t, Error>& errors,
                  bool was_refused) {
  std::string details;
  std::optional<Error> obstacle;
  for (const auto& [position, error] : errors) {
    const bool missing = error.fault() == Fault::missing;
    details += (details.empty() ? ": " : "; ") + quote(pool.member(position).name) + ": " +
               (missing ? "it is not there" : error.what());
    if (!missing && (!obstacle || error.fault() == Fault::denied)) obstacle = error;
  }
  if (obstacle) {
    return {obstacle->fault(), "the share cannot be opened" + details, obstacle->advice()};
  }
  return share_is_gone(was_refused ? ", or its owner's read access has stopped working" : details);
}

}  // namespace

Error share_is_gone(const std::string& details) {
  return {Fault::missing, "the share was taken back, or has changed" + details,
          "Ask its owner, whose read access may also have failed. A share that has only changed "
          "opens if you fetch it again, and a synced folder may still be catching up."};
}

Member open_source(const AccountId& id, const ShareSource& source, const ReceiveOptions& options,
                   Clock& clock, const RefusalFlag& refused) {
  Member member{id, "unknown place"};
  std::shared_ptr<Account> remote;
  Wrapping wrapping;
  try {
    wrapping = source.wrapping();
    const ReadAddress address = parse_read_address(source.url);
    member.name =
        address.place.kind == AccountKind::folder ? "synced folder" : authority_of(address.place);
    remote = open_remote(address, source.secret, options, clock, refused);
  } catch (const Error& error) {
    remote = std::make_shared<Unusable>(
        error.fault() != Fault::invalid
            ? error
            : Error(Fault::denied, error.what(), "Upgrade strew, or ask the share's owner."));
  }
  member.account = without_folders(with_wrapping_for_recipient(
      with_synced_copies(options.folders, std::move(remote)), wrapping));
  return member;
}

Manifest fetch_manifest(const Ticket& ticket, const ReceiveOptions& options,
                        const Environment& environment) {
  const auto refused = std::make_shared<std::atomic<bool>>();
  std::vector<Member> members;
  members.reserve(ticket.sources.size());
  for (const ShareSource& source : ticket.sources) {
    members.push_back(open_source({}, source, options, environment.clock, refused));
  }
  // A few at a time, so that a ticket cannot ask for much memory by naming many.
  constexpr size_t kAtOnce = 3;
  AccountPool pool(std::move(members), environment.timeouts, environment.reporter);
  std::map<size_t, Error> errors;
  for (std::vector<size_t> left = pool.everyone(); !left.empty();) {
    const auto end = left.begin() + static_cast<ptrdiff_t>(std::min(kAtOnce, left.size()));
    Answers<Bytes> answers =
        ask(pool, {left.begin(), end}, 1, AccountPool::Purpose::question,
            [ticket](size_t /*position*/, Account& account, const Call& call) {
              Bytes object = account.get(manifest_id(ticket).hex(), kMaxManifestObjectSize, call);
              if (sha256(object) == ticket.hash) return object;
              throw Error(Fault::corrupt, "its manifest is damaged", "Ask the owner to repair it.");
            });
    if (!answers.values.empty()) return open_manifest(answers.values.begin()->second, ticket.key);
    errors.merge(answers.errors);
    left.erase(left.begin(), end);
  }
  throw no_manifest(pool, errors, *refused);
}

}  // namespace strew
