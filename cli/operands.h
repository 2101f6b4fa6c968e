#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.h"
#include "cli/exit.h"
#include "cli/json.h"
#include "cli/session.h"
#include "vault/api/accounts.h"
#include "vault/api/history.h"
#include "vault/api/keys.h"
#include "vault/api/path.h"

// Handling the lists of accounts and paths that several commands take.
namespace strew::cli {

/// Without their secrets. Throws Fault::invalid.
std::vector<AccountSpec> parse_accounts(const std::vector<std::string>& arguments);
/// May prompt. The second is for accounts that are new to the vault.
void fill_in_secrets(const Session& session, std::vector<AccountSpec>& accounts);
void fill_in_read_secrets(const Session& session, std::vector<AccountSpec>& accounts);

/// Throws Fault::invalid.
std::vector<Path> parse_paths(const std::vector<std::string>& arguments);

/// `--version` and `--at`.
class WhenFlags {
 public:
  Parameter version_parameter();
  Parameter time_parameter();
  /// Throws Fault::invalid.
  When parse(const Session& session) const;

 private:
  std::optional<std::string> version_;
  std::optional<std::string> time_;
};

/// A whole number. `what` is like "a parity". Throws Fault::invalid.
size_t parse_count(std::string_view text, std::string_view what, std::string next_step);
size_t parse_parity(std::string_view text);

/// Tells of the safety that so few accounts, or such a parity, lack.
void state_what_is_given_up(Console& console, size_t accounts, size_t parity);
Exit warn_if_pending(Console& console, const Pending& pending);

/// Changes one path. Returns its JSON line, or nothing if there was nothing to do.
using PathEdit = std::function<std::optional<JsonObject>(const Path&)>;

/// As a shell's tools do, reports a path that fails and goes on with the others. Then commits what
/// was changed.
Exit change_each(Console& console, Vault& vault, const std::vector<Path>& paths,
                 const PathEdit& change);

using Relocation = std::function<void(Vault&, const Path& from, const Path& to)>;

/// All of `mv` and `cp` but the step itself. The last argument is the target; with several sources
/// it must be a folder. `action` is like "moving".
Exit relocate_each(Session& session, std::string_view action,
                   const std::vector<std::string>& arguments, const Relocation& relocate);

}  // namespace strew::cli
