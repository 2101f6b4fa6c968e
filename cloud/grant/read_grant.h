#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "base/clock.h"
#include "base/error.h"
#include "cloud/account.h"
#include "cloud/address/address.h"

namespace strew {

/// Read access as it exists at a provider.
struct Granted {
  /// As a `read=` option takes it.
  std::string read;
  /// What the provider knows it by: a statement's Sid, or a link's token.
  std::string mark;
};

/// The read access that `read=auto` has a provider give to one shared folder: a statement in a
/// bucket's policy, or a public link. It bears a name by which any device finds it again, and
/// nothing else at the provider is ever changed.
///
/// Every call may be repeated, and tries again after a short outage. A provider's refusal is
/// Fault::denied, with the steps to take by hand as its advice. One thread may call at a time.
class ReadGrant {
 public:
  explicit ReadGrant(Clock& clock) : clock_(clock) {}
  virtual ~ReadGrant() = default;

  /// What an earlier `make` has left. It changes nothing.
  std::optional<Granted> find(const Call& call);
  /// The folder must exist. It is refused, as Fault::invalid, if that holds files which are not
  /// strew's. After any other failure the grant may exist.
  Granted make(const Call& call);
  /// Returns whether it was there. An empty `mark` stands for whatever `make` may have left.
  bool withdraw(const std::string& mark, const Call& call);

  /// Sentences that tell how to do by hand what `make` and `withdraw` do.
  virtual std::string steps_to_make() const = 0;
  virtual std::string steps_to_withdraw() const = 0;

 protected:
  // These throw a refusal as Fault::denied without advice.
  virtual std::optional<Granted> look(const Call& call) = 0;
  virtual Granted create(const Call& call) = 0;
  virtual bool destroy(const std::string& mark, const Call& call) = 0;
  /// The name of anything in the shared folder that fails `is_shared_file`.
  virtual std::optional<std::string> find_foreign_file(const Call& call) = 0;

  Clock& clock() const { return clock_; }

 private:
  void persist(const std::function<void()>& attempt, const std::string& steps, const Call& call);

  Clock& clock_;
};

/// For an account that passes `check_auto_read`. `vault` is any bytes that tell the vault from
/// others which keep their shares in the same folder. Contacts nothing yet, and `clock` must
/// outlive the result.
std::shared_ptr<ReadGrant> open_read_grant(const AccountSpec& spec, ByteView vault, Clock& clock);

/// Whether the two accounts' shared folders are one, as far as their addresses show.
bool is_same_shared_place(const AccountSpec& a, const AccountSpec& b);

/// Whether strew could have given this name to a file in a shared folder.
bool is_shared_file(std::string_view name);

}  // namespace strew
