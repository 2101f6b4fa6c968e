#include <fmt/format.h>

#include <unistd.h>
#include "base/text.h"
#include "base/time_text.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/terminal.h"
#include "cli/wording.h"
#include "vault/api/gc.h"
#include "vault/api/transfer.h"

namespace strew::cli {
namespace {

/// restic and borg take `m` for months.
bool may_mean_months(std::string_view age) {
  const std::string text = fold_case(age) + ' ';
  for (size_t at = text.find('m'); at != text.npos; at = text.find('m', at + 1)) {
    if (text[at + 1] < 'a' || text[at + 1] > 'z') return true;
  }
  return false;
}

void show(Console& console, const GcSummary& summary) {
  console.print(JsonObject()
                    .time("cutoff", summary.cutoff)
                    .number("dropped_versions", summary.dropped_versions)
                    .number("moved_bytes", summary.moved_bytes)
                    .number("freed_objects", summary.freed_objects)
                    .number("freed_bytes", summary.freed_bytes)
                    .number("waiting_bytes", summary.waiting_bytes)
                    .list("waiting_for", devices_as_json(summary.waiting_for)));
  std::string line = fmt::format("Freed {} in {}", format_size(summary.freed_bytes),
                                 count_of(summary.freed_objects, "object"));
  if (summary.dropped_versions > 0) {
    line += "; dropped " + count_of(summary.dropped_versions, "old version");
  }
  if (summary.moved_bytes > 0) line += "; repacked " + format_size(summary.moved_bytes);
  console.summarise(line + '.');
  if (summary.waiting_bytes == 0 && summary.waiting_for.empty()) return;
  console.print(fmt::format("A later run frees {} more{}", format_size(summary.waiting_bytes),
                            summary.waiting_for.empty() ? "." : ", once these have synced:"));
  for (const Device& device : summary.waiting_for) {
    console.print(fmt::format("  {}, {}", device_title(device),
                              device.is_this ? "this device, which is storing something"
                                             : "last seen " + day_of(device.last_seen)));
  }
  if (!summary.waiting_for.empty()) {
    console.summarise("`strew device remove ID` stops waiting for one that is lost.");
  }
}

class Gc final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "gc",
            .summary = "Free the space that nothing uses",
            .details =
                R"(History is dropped only with --keep. Other devices may work meanwhile. Space is
freed once each of them has synced, and those that it waits for are named.)",
            .examples = {"strew gc", "strew gc --keep 30d"},
            .parameters = {
                {"--keep", "Drop versions replaced or deleted longer ago than this", &keep_, "AGE"},
                {"-y,--yes", "Do not ask whether an AGE in `m` means minutes", &yes_}}};
  }

  Exit run(Session& session) override {
    const Clock& clock = session.environment().clock;
    const GcOptions options{.keep = keep_ ? std::optional(parse_duration(*keep_)) : std::nullopt,
                            .as_of = clock.now()};
    Console& console = session.console();
    if (const std::optional<Timestamp> cutoff = cutoff_of(options, clock))
      announce(console, *cutoff);
    const Change change = session.open_for_upkeep("cleaning up");
    show(console, with_progress(console, [&] { return collect_garbage(change, options); }));
    forget_deleted_copies(change.vault());
    return Exit::done;
  }

 private:
  void announce(Console& console, Timestamp cutoff) const {
    const std::string what = "versions that were replaced or deleted before " + format_utc(cutoff);
    if (yes_ || !may_mean_months(keep_.value_or(""))) return console.notice("dropping " + what);
    const std::optional<File> terminal = isatty(STDIN_FILENO) != 0 ? open_terminal() : std::nullopt;
    if (!terminal) return console.warn("`m` means minutes, not months; dropping " + what);
    if (!ask_yes_or_no(*terminal, "`m` means minutes, not months. Drop " + what + "? [y/N] "))
      throw Error(Fault::cancelled, "nothing was dropped", "For a month, write --keep 30d.");
  }

  std::optional<std::string> keep_;
  bool yes_ = false;
};

class DeviceList final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "device list",
            .summary = "List the devices that write to the vault",
            .details = "A device that has only read is not among them.",
            .examples = {"strew device list"}};
  }

  Exit run(Session& session) override {
    const std::vector<Device> devices = list_devices(session.open_to_read());
    for (const JsonObject& object : devices_as_json(devices)) session.console().print(object);
    std::vector<Row> rows = {{"ID", "NAME", "LAST SEEN"}};
    for (const Device& device : devices) {
      rows.push_back({device.id.hex(), printable(device.name),
                      day_of(device.last_seen) + (device.is_this ? " (this device)" : "")});
    }
    session.console().print(format_table(rows));
    return Exit::done;
  }
};

class DeviceRemove final : public Command {
 public:
  Syntax syntax() override {
    return {.name = "device remove",
            .summary = "Stop waiting for a lost device",
            .details =
                R"(It locks nobody out: a device that returns carries on. For a stolen one, also
change the passphrase and the accounts' secrets.)",
            .examples = {"strew device remove 3f9c1a7e"},
            .parameters = {{"ID", "Its id, the start of that, or its name", &id_}}};
  }

  Exit run(Session& session) override {
    const Device device = remove_device(session.open_to_change("removing a device"), id_);
    session.console().print(devices_as_json({device}).front());
    session.console().summarise(fmt::format("Removed {}.", device_title(device)));
    return Exit::done;
  }

 private:
  std::string id_;
};

}  // namespace

std::unique_ptr<Command> gc_command() { return std::make_unique<Gc>(); }
std::unique_ptr<Command> device_list_command() { return std::make_unique<DeviceList>(); }
std::unique_ptr<Command> device_remove_command() { return std::make_unique<DeviceRemove>(); }

}  // namespace strew::cli
