#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cli/advice/command_wording.h"
#include "cli/commands.h"
#include "cli/operands.h"
#include "cli/session.h"
#include "cli/wording.h"
#include "vault/api/gc.h"
#include "vault/api/status.h"

namespace strew::cli {
namespace {

JsonObject as_json(const AccountStatus& account) {
  JsonObject object;
  object.text("name", account.name)
      .name("url", account.url)
      .text("state", state_name(account.state))
      .time("since", account.since)
      .number("used_bytes", account.used_bytes)
      .number("free_bytes", account.free_bytes);
  const AccountPlacement& placement = account.placement;
  object.number("quota_bytes", placement.quota_bytes)
      .number("service_free_bytes", placement.service_free_bytes)
      .number("max_object_bytes", placement.max_object_bytes)
      .number("overhead_percent", placement.overhead_percent)
      .number("read_speed", placement.read_speed)
      .number("write_speed", placement.write_speed)
      .number("share_percent", placement.share_percent)
      .text("share_reason", placement.reason)
      .text("share_explanation", placement.explanation);
  return account.problem ? object.error(*account.problem) : object;
}

std::vector<JsonObject> as_json(const std::vector<AttentionItem>& items) {
  std::vector<JsonObject> objects;
  std::ranges::transform(items, std::back_inserter(objects), attention_as_json);
  return objects;
}

JsonObject as_json(const Status& status) {
  std::vector<JsonObject> accounts;
  accounts.reserve(status.accounts.size());
  for (const AccountStatus& account : status.accounts) accounts.push_back(as_json(account));
  return JsonObject()
      .flag("whole", status.whole)
      .flag("degraded", status.degraded)
      .number("can_lose", status.can_lose)
      .number("pending_bytes", status.pending_bytes)
      .number("free_bytes", status.free_bytes)
      .time("last_put", status.last_put)
      .time("last_check", status.last_check)
      .list("accounts", accounts)
      .list("attention", as_json(status.attention));
}

std::string size_or_unknown(std::optional<uint64_t> bytes) {
  return bytes ? format_size(*bytes) : "unknown";
}

std::string speed_or_dash(std::optional<uint64_t> speed) {
  return speed ? format_size(*speed) + "/s" : "-";
}

std::string limits_of(const AccountPlacement& placement) {
  std::string text;
  const auto add = [&text](const std::string& limit) {
    text += (text.empty() ? "" : ", ") + limit;
  };
  if (placement.quota_bytes) add("quota " + format_size(*placement.quota_bytes));
  if (placement.service_free_bytes) add(format_size(*placement.service_free_bytes) + " left there");
  if (placement.max_object_bytes) add("objects up to " + format_size(*placement.max_object_bytes));
  if (placement.overhead_percent > 0) add(fmt::format("{}% overhead", placement.overhead_percent));
  return text.empty() ? "none stated" : text;
}

void show_placement(Console& console, const Status& status) {
  std::vector<Row> rows = {{"ACCOUNT", "READS", "WRITES", "NEW DATA", "LIMITS"}};
  std::vector<Row> reasons;
  for (const AccountStatus& account : status.accounts) {
    const AccountPlacement& placement = account.placement;
    rows.push_back({printable(account.name), speed_or_dash(placement.read_speed),
                    speed_or_dash(placement.write_speed),
                    fmt::format("{}%", placement.share_percent), limits_of(placement)});
    reasons.push_back({printable(account.name) + ":", placement.explanation + "."});
  }
  console.print(format_table(rows) + '\n');
  console.print(format_table(reasons) + '\n');
}

bool has_problem(const Status& status) {
  return !std::ranges::all_of(status.attention, &AttentionItem::is_reminder);
}

void show_attention(Console& console, const std::vector<AttentionItem>& items) {
  if (items.empty()) return;
  std::string lines = "Needs attention:\n";
  for (const AttentionItem& item : items)
    lines += "  - " + printable(item.problem.full_text(command_wording())) + '\n';
  console.print(lines);
}

std::string verdict(const Status& status) {
  if (!status.whole) return "Some files cannot be read with the accounts as they are now.";
  const std::string margin =
      status.can_lose == 0
          ? "no account can be spared"
          : fmt::format("stays so if any {} should be lost", count_of(status.can_lose, "account"));
  if (std::ranges::count(status.attention, AttentionKind::undelivered, &AttentionItem::kind) > 0)
    return fmt::format("Not all is delivered. What the accounts hold is readable, and {}.", margin);
  return fmt::format("{}: everything is readable, and {}.",
                     status.degraded       ? "Degraded"
                     : has_problem(status) ? "Needs attention"
                                           : "Healthy",
                     margin);
}

void show(Console& console, const Status& status, std::optional<uint64_t> reclaimable) {
  std::vector<Row> rows = {{"ACCOUNT", "STATE", "SINCE", "USED", "FREE"}};
  for (const AccountStatus& account : status.accounts) {
    rows.push_back({printable(account.name), state_name(account.state), format_utc(account.since),
                    format_size(account.used_bytes), size_or_unknown(account.free_bytes)});
  }
  console.print(format_table(rows) + '\n');
  show_placement(console, status);
  const std::string pending = status.pending_bytes == 0
                                  ? "nothing"
                                  : format_size(status.pending_bytes) + ", for `strew sync`";
  console.print(
      format_table(
          {{"Room for files:", size_or_unknown(status.free_bytes)},
           {"`strew gc` frees:", size_or_unknown(reclaimable)},
           {"To be delivered:", pending},
           {"Last put:", status.last_put ? format_utc(*status.last_put) : "never"},
           {"Last check:", status.last_check ? format_utc(*status.last_check) : "never"}}) +
      '\n');
  show_attention(console, status.attention);
  console.print(verdict(status));
}

class StatusCommand final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "status",
            .summary = "Show the accounts, the space and what needs attention",
            .details =
                R"(It exits with 0 if all is well or there are only reminders, 3 if the vault is
degraded or something else needs attention, and 1 if something cannot be read.)",
            .examples = {"strew status", "strew status --json | jq .attention"}};
  }

  Exit run(Session& session) override {
    session.glance_at_answers();
    Vault& vault = session.unlock();
    Console& console = session.console();
    try {
      session.merge_to_read(vault);
    } catch (const Error& error) {
      // What waits on this device matters most when it cannot go on.
      const std::vector<AttentionItem> items = needs_attention(vault);
      show_attention(console, items);
      console.report(error, JsonObject()
                                .number("pending_bytes", vault.waiting_bytes())
                                .list("attention", as_json(items)));
      return exit_for(error.fault());
    }
    const Status status = vault_status(vault);
    const std::optional<uint64_t> reclaimable =
        vault.has_quorum() ? std::optional(reclaimable_bytes(vault)) : std::nullopt;
    const Pending pending = pending_rotation(vault);
    console.print(as_json(status)
                      .number("reclaimable_bytes", reclaimable)
                      .flag("pending_rotation", pending.has_value()));
    show(console, status, reclaimable);
    const Exit rotation = warn_if_pending(console, pending);
    if (!status.whole) return Exit::failed;
    return status.degraded || has_problem(status) ? Exit::incomplete : rotation;
  }
};

}  // namespace

std::unique_ptr<Command> status_command() { return std::make_unique<StatusCommand>(); }

}  // namespace strew::cli
