#include "cli/operands.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "base/text.h"
#include "base/time_text.h"
#include "vault/api/files.h"
#include "vault/api/words.h"

namespace strew::cli {
namespace {

void commit_changes(Vault& vault) {
  try {
    vault.commit();
  } catch (const Error& error) {
    throw error.within("the change waits on this device for `strew sync`");
  }
}

void require_folder(const Vault& vault, const Path& path) {
  const std::optional<Entry> entry = find_entry(vault, path);
  if (entry && entry->is_folder()) return;
  throw Error(Fault::conflict,
              fmt::format("there are several sources, but {} is not a folder", quote(path.text())),
              "Name a folder last, or make it with `strew mkdir`.");
}

}  // namespace

std::vector<AccountSpec> parse_accounts(const std::vector<std::string>& arguments) {
  std::vector<AccountSpec> accounts(arguments.size());
  std::ranges::transform(arguments, accounts.begin(), parse_account);
  return accounts;
}

void fill_in_secrets(const Session& session, std::vector<AccountSpec>& accounts) {
  for (AccountSpec& account : accounts) account.secret = session.secrets().account_secret(account);
}

void fill_in_read_secrets(const Session& session, std::vector<AccountSpec>& accounts) {
  for (AccountSpec& account : accounts)
    account.read_secret = session.secrets().read_secret(account);
}

std::vector<Path> parse_paths(const std::vector<std::string>& arguments) {
  std::vector<Path> paths(arguments.size());
  std::ranges::transform(arguments, paths.begin(), Path::parse);
  return paths;
}

Parameter WhenFlags::version_parameter() {
  return {"--version", "This version of the file, as `strew versions` names it", &version_, "V"};
}

Parameter WhenFlags::time_parameter() {
  return {"--at", "As it was then: '2026-03-01 18:30', or 3d for 3 days ago", &time_, "TIME"};
}

When WhenFlags::parse(const Session& session) const {
  if (version_ && time_) {
    throw Error(Fault::invalid, "both --version and --at were given", "Keep one of them.");
  }
  if (!time_) return {.version = version_};
  return {.time = parse_time(*time_, session.environment().clock.now())};
}

size_t parse_count(std::string_view text, std::string_view what, std::string next_step) {
  size_t count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  if (error == std::errc() && end == text.end()) return count;
  throw Error(Fault::invalid, fmt::format("{} is not {}", quote(text), what), std::move(next_step));
}

size_t parse_parity(std::string_view text) {
  return parse_count(text, "a parity", "Give the number of accounts that may be lost, such as 1.");
}

void state_what_is_given_up(Console& console, size_t accounts, size_t parity) {
  const std::string notice = what_is_given_up(accounts, parity);
  if (!notice.empty()) console.notice(notice);
}

Exit warn_if_pending(Console& console, const Pending& pending) {
  if (!pending) return Exit::done;
  console.warn(*pending);
  return Exit::incomplete;
}

Exit change_each(Console& console, Vault& vault, const std::vector<Path>& paths,
                 const PathEdit& change) {
  Exit status = Exit::done;
  std::vector<JsonObject> results;
  for (const Path& path : paths) {
    try {
      if (std::optional<JsonObject> result = change(path)) results.push_back(std::move(*result));
    } catch (const Error& error) {
      console.report(error);
      status = Exit::failed;
    }
  }
  if (!results.empty()) commit_changes(vault);
  for (const JsonObject& result : results) console.print(result);
  return status;
}

Exit relocate_each(Session& session, std::string_view action,
                   const std::vector<std::string>& arguments, const Relocation& relocate) {
  std::vector<Path> sources = parse_paths(arguments);
  const Path target = sources.back();
  sources.pop_back();
  session.glance_at_answers();
  Vault& vault = session.open_to_change(action).vault();
  if (sources.size() > 1) require_folder(vault, target);

  std::set<Path> made;
  const Exit status = change_each(session.console(), vault, sources, [&](const Path& from) {
    const Path to = shell_target(vault, from, arguments.back());
    if (made.contains(to)) {
      throw Error(Fault::exists,
                  fmt::format("{} would replace {}, which an earlier source has just become",
                              quote(from.text()), quote(to.text())),
                  "Give it another name.");
    }
    relocate(vault, from, to);
    made.insert(to);
    return JsonObject().name("from", from.text()).name("path", to.text());
  });
  const auto is_held_back = [&vault](const Path& to) { return vault.held_back(to).has_value(); };
  return status == Exit::done && std::ranges::any_of(made, is_held_back) ? Exit::incomplete
                                                                         : status;
}

}  // namespace strew::cli
