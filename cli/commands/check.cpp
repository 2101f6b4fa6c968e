#include <fmt/format.h>

#include <charconv>

#include "base/text.h"
#include "base/time_text.h"
#include "cli/advice/command_wording.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/wording.h"
#include "vault/api/health.h"

namespace strew::cli {
namespace {

Parameter read_data_parameter(std::optional<std::string>* target) {
  return {.names = "--read-data",
          .help = "Verify every byte, or a random part like 10% or 0.1",
          .target = target,
          .value_name = "[PART]",
          .implied = "100%"};
}

CheckOptions options_for(const std::optional<std::string>& part) {
  if (!part) return {};
  double value = 0;
  const char* end = part->data() + part->size();
  const auto [next, error] = std::from_chars(part->data(), end, value);
  const std::string_view unit(next, end);
  const bool is_percent = unit == "%" || unit == " %";
  const double fraction = is_percent ? value / 100 : value;
  if (error == std::errc() && (is_percent || unit.empty()) && fraction > 0 && fraction <= 1) {
    return {.read_fraction = fraction};
  }
  throw Error(Fault::invalid, quote(*part) + " is not a part of the data",
              "Write it like 10% or 0.1, or leave it out to read everything.");
}

JsonObject as_json(const AccountCheck& account) {
  JsonObject object;
  object.text("name", account.name)
      .text("state", state_name(account.state))
      .number("damaged_shards", account.shards)
      .number("damaged_bundles", account.bundles)
      .number("damaged_heads", account.heads)
      .number("damaged_key_parts", account.key_parts);
  return account.problem ? object.error(*account.problem) : object;
}

JsonObject as_json(const FileRisk& file) {
  return JsonObject()
      .name("path", file.path)
      .text("risk", risk_name(file.risk))
      .text("version", file.version.hex())
      .flag("current", file.current);
}

JsonObject as_json(const ShareRisk& share) {
  return JsonObject()
      .name("share", share.name)
      .text("risk", risk_name(share.broken ? Risk::lost : Risk::exposed))
      .texts("accounts", share.accounts);
}

JsonObject as_json(const CheckReport& report) {
  std::vector<JsonObject> accounts;
  std::vector<JsonObject> problems;
  for (const AccountCheck& account : report.accounts) {
    accounts.push_back(as_json(account));
    if (account.damaged_objects() == 0 && account.state != AccountState::offline &&
        account.state != AccountState::denied) {
      continue;
    }
    problems.push_back(
        JsonObject().text("account", account.name).text("state", state_name(account.state)));
  }
  for (const FileRisk& file : report.at_risk) problems.push_back(as_json(file));
  for (const ShareRisk& share : report.shares) problems.push_back(as_json(share));
  return JsonObject()
      .flag("whole", report.verdict != CheckReport::Verdict::lost)
      .flag("degraded", report.verdict == CheckReport::Verdict::degraded)
      .number("files", report.files)
      .number("bytes", report.bytes)
      .number("read_bytes", report.read_bytes)
      .number("files_at_risk", report.exposed)
      .number("files_unreachable", report.out_of_reach)
      .number("files_lost", report.lost)
      .flag("unread_commit", report.unread_commit)
      .list("accounts", accounts)
      .list("problems", problems);
}

void show(Console& console, const AccountCheck& account) {
  std::vector<std::string> kinds;
  for (const auto& [count, noun] :
       {std::pair(account.shards, "shard"), std::pair(account.bundles, "index object"),
        std::pair(account.heads, "head"), std::pair(account.key_parts, "key part")}) {
    if (count > 0) kinds.push_back(count_of(count, noun));
  }
  if (!kinds.empty()) {
    console.print(
        fmt::format("Account {}: {} missing or damaged.", quote(account.name), in_words(kinds)));
  }
  if (account.problem) {
    console.print(fmt::format("Account {} is {}: {}", quote(account.name),
                              state_name(account.state),
                              account.problem->full_text(command_wording())));
  }
}

void show_files(Console& console, const CheckReport& report, Risk risk, uint64_t count,
                std::string_view heading) {
  if (count == 0) return;
  console.print(fmt::format("{} ({}):", heading, count));
  for (const FileRisk& file : report.at_risk) {
    if (file.risk != risk) continue;
    --count;
    const std::string age = " (in the history, of " + format_utc_precisely(file.time) + ")";
    console.print("  " + printable(file.path) + (file.current ? "" : age));
  }
  if (count > 0) console.print(fmt::format("  and {} more", count));
}

void show_findings(Console& console, const CheckReport& report) {
  for (const AccountCheck& account : report.accounts) show(console, account);
  show_files(console, report, Risk::exposed, report.exposed, "At risk, but readable");
  show_files(console, report, Risk::out_of_reach, report.out_of_reach,
             "Not readable until an account returns");
  show_files(console, report, Risk::lost, report.lost, "Lost");
  for (const ShareRisk& share : report.shares) {
    if (share.accounts.empty()) {
      console.print(
          fmt::format("The direct share {} shows files that have left the vault. Unshare it.",
                      quote(share.name)));
      continue;
    }
    console.print(fmt::format("The share {} is {}, through {}.", quote(share.name),
                              share.broken ? "broken" : "at risk",
                              printable(in_words(share.accounts))));
  }
  if (report.unread_commit) console.print("A commit of another device cannot be read.");
}

Exit conclude(Console& console, const CheckReport& report, std::string_view if_degraded) {
  if (report.verdict == CheckReport::Verdict::sound) {
    console.summarise("Nothing is damaged.");
    return Exit::done;
  }
  if (report.verdict == CheckReport::Verdict::degraded) {
    console.print(fmt::format("Every file is readable. {}", if_degraded));
    return Exit::incomplete;
  }
  console.print(report.lost > 0
                    ? "Data is lost. If you have those files elsewhere, store them again and then "
                      "run `strew repair`."
                    : "Too few accounts answer. Bring them back, and check again.");
  return Exit::failed;
}

class Check final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "check",
            .summary = "Look for damage, and name the accounts and files it touches",
            .details =
                R"(It compares the accounts' listings with the index. Only --read-data finds wrong
bytes: it downloads everything, parity included, and opens each chunk with its
key. It exits with 0 if all is well, 3 if the vault is damaged but whole, and 1
if something cannot be read.)",
            .examples = {"strew check", "strew check --read-data", "strew check --read-data=10%"},
            .parameters = {read_data_parameter(&part_)}};
  }

  Exit run(Session& session) override {
    const CheckOptions options = options_for(part_);
    Vault& vault = session.unlock();
    Console& console = session.console();
    const CheckReport report = with_progress(console, [&] { return check(vault, options); });
    console.print(as_json(report));
    show_findings(console, report);
    console.summarise(fmt::format(
        "Checked {} ({}) on {}, {}.", count_of(report.files, "file version"),
        format_size(report.bytes), count_of(report.accounts.size(), "account"),
        part_ ? "reading " + format_size(report.read_bytes) : std::string("by their listings")));
    return conclude(console, report,
                    "`strew repair` mends damage, and `strew account replace` a dead account.");
  }

 private:
  std::optional<std::string> part_;
};

class Repair final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "repair",
            .summary = "Rebuild what is missing or damaged",
            .details =
                R"(It mends what listings show, and what checks and reads on this device have found.
It also widens packs that were stored while an account was away. It exits as
`strew check` would afterwards.)",
            .examples = {"strew repair", "strew repair --read-data"},
            .parameters = {read_data_parameter(&part_)}};
  }

  Exit run(Session& session) override {
    const CheckOptions options = options_for(part_);
    Vault& vault = session.unlock();
    Console& console = session.console();
    const RepairSummary summary = with_progress(console, [&] { return repair(vault, options); });
    console.print(as_json(summary.after)
                      .number("mended_objects", summary.mended_objects)
                      .number("mended_bytes", summary.mended_bytes)
                      .number("removed_heads", summary.removed_heads)
                      .number("rescued_chunks", summary.salvaged_chunks)
                      .number("moved_packs", summary.restriped.packs)
                      .number("moved_bytes", summary.restriped.bytes));
    show_findings(console, summary.after);
    console.summarise(describe(summary));
    return conclude(console, summary.after,
                    "Run this again when the accounts are back and have room, or use `strew "
                    "account replace` with an empty place.");
  }

 private:
  static std::string describe(const RepairSummary& summary) {
    std::string line = fmt::format("Mended {} ({})", count_of(summary.mended_objects, "object"),
                                   format_size(summary.mended_bytes));
    if (summary.removed_heads > 0) {
      line += "; removed " + count_of(summary.removed_heads, "broken head");
    }
    if (summary.salvaged_chunks > 0)
      line += "; rescued " + count_of(summary.salvaged_chunks, "chunk");
    if (summary.restriped.packs > 0) {
      line += fmt::format("; laid out {} again ({})", count_of(summary.restriped.packs, "pack"),
                          format_size(summary.restriped.bytes));
    }
    return line + '.';
  }

  std::optional<std::string> part_;
};

}  // namespace

std::unique_ptr<Command> check_command() { return std::make_unique<Check>(); }
std::unique_ptr<Command> repair_command() { return std::make_unique<Repair>(); }

}  // namespace strew::cli
