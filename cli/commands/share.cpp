#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/friends.h"
#include "cli/operands.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/outgoing.h"

// Making shares, listing them and taking them back.
namespace strew::cli {
namespace {

/// What every line about a share needs.
class Describer {
 public:
  explicit Describer(const Vault& vault) : me_(vault), friends_(list_friends(vault)) {}

  std::string reference(const Share& share) const {
    // The key of a link that has ended is gone.
    if (share.kind == ShareKind::link && share.revision == 0) return "";
    return format_reference(reference_of(me_, share));
  }

  std::string audience(const Share& share) const {
    if (share.kind == ShareKind::link) return "whoever has the link";
    if (share.kind == ShareKind::everyone) return "everyone";
    const std::vector<std::string> names = recipient_names(friends_, share);
    return names.empty() ? "former recipients" : quoted_names(names);
  }

  JsonObject json(const Share& share, const Pending& pending) const {
    return JsonObject()
        .text("ref", reference(share))
        .text("kind", kind_word(share.kind))
        .name("path", share.name.empty() ? "" : share.path.text())
        .name("name", share.name)
        .text("type", share.is_folder ? "dir" : "file")
        .number("size", share.size)
        .number("files", share.files)
        .time("created", share.created)
        .texts("with", recipient_names(friends_, share))
        .texts("tags", share.tags)
        .text("description", share.description)
        .flag("absent", share.absent)
        .flag("pending", pending.has_value())
        .text("pending_reason", pending ? pending->what() : "");
  }

 private:
  Identity me_;
  std::vector<Friend> friends_;
};

void foretell(Console& console, const SharePlan& plan, ShareKind kind) {
  console.notice(fmt::format(
      "sharing copies {} ({}) under new keys: about {} to upload, of which {} may be lost",
      count_entries(plan.files, plan.folders, plan.symlinks), format_size(plan.bytes),
      format_size(plan.upload_bytes), count_of(plan.parity, "account")));
  for (const SharePlan::Source& place : plan.places) {
    console.notice(
        place.is_folder
            ? fmt::format("recipients need a synced copy of shared/ on {}", quote(place.account))
            : fmt::format("recipients learn the address {}{}", printable(place.read_url),
                          place.has_login ? " and its read-only login" : ""));
  }
  if (kind == ShareKind::everyone) {
    console.notice("anyone can find it and fetch it, and see that your id published it");
  }
}

class MakeShare final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "share",
        .summary = "Share a file or folder with friends, by link or in public",
        .details = R"(It is copied under new keys to the accounts that have read access (see
`strew account set --help`), and its reference is printed. What is shared with
friends follows your changes; see `strew invite`. Links and public shares stay
as they were made. It exits with 3 if the copy was made but a node of the
network, or a mailbox on an account, does not have word of it yet.)",
        .examples = {"strew share /photos --with alice --with bob", "strew share /cv.pdf --link",
                     "strew share /thesis.pdf --public --tag physics --description 'On tides'"},
        .parameters = {
            {"PATH", "A file or folder in the vault", &path_},
            {"--with", "With this friend; repeats", &with_, "NAME"},
            {"--link", "With whoever has the link; needs no network", &link_},
            {"--public", "With everyone, to be found by search", &public_},
            {"--tag", "Another word to find a public share by; repeats", &tags_, "TAG"},
            {"--description", "Of a public share; searched too", &description_, "TEXT"}}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const Path path = Path::parse(path_);
    ShareRequest request{.kind = kind(), .tags = tags_, .description = description_.value_or("")};
    if (public_) check_labels(path.name(), request.tags, request.description);

    const Change change = session.open_to_change("sharing");
    Vault& vault = change.vault();
    session.leave_shares_alone();
    request.friends = friends_named(console, vault, with_);
    const SharePlan plan = plan_share(vault, path);
    Network network(vault);

    if (isatty(STDERR_FILENO) != 0) foretell(console, plan, request.kind);

    const auto [share, pending] =
        with_progress(console, [&] { return share_path(change, with(network), path, request); });
    const Exit status = warn_if_pending(console, pending);
    const Describer describer(vault);
    console.print(describer.json(share, pending).number("dht_bytes", network.bytes_published()));
    console.print(describer.reference(share));
    console.notice(fmt::format("shared {} ({}) with {}{}", quote(path.text()),
                               format_size(share.size), describer.audience(share),
                               with_.empty() ? "" : kWhatFriendsNeed));
    return status;
  }

 private:
  static constexpr std::string_view kWhatFriendsNeed =
      "; it shows in `strew inbox` if they have added you as a friend";

  ShareKind kind() const {
    if (int{!with_.empty()} + int{link_} + int{public_} != 1) {
      throw Error(Fault::invalid, "a share takes exactly one of --with, --link and --public",
                  "See `strew share --help`.");
    }
    if (!public_ && (!tags_.empty() || description_)) {
      throw Error(Fault::invalid, "--tag and --description are for public shares",
                  "Add --public, or leave them out.");
    }
    return link_ ? ShareKind::link : public_ ? ShareKind::everyone : ShareKind::friends;
  }

  std::string path_;
  std::vector<std::string> with_;
  std::vector<std::string> tags_;
  std::optional<std::string> description_;
  bool link_ = false;
  bool public_ = false;
};

class ListShares final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "shares",
        .summary = "List what you share, with whom, and its references",
        .details = R"(A share that is not yet as you asked is marked as pending, and a warning says
why. One that you have ended stays in the list until its end is complete.)",
        .examples = {"strew shares"}};
  }

  Exit run(Session& session) override {
    Vault& vault = session.open_to_read();
    look_for_answers(session.console(), vault, Look::briefly);
    const Describer describer(vault);
    Console& console = session.console();
    const std::vector<PendingShare> pending = pending_shares(vault);
    std::vector<Row> rows;
    for (const Share& share : shares_to_take_back(vault)) {
      const auto found = std::ranges::find(pending, share.id,
                                           [](const PendingShare& one) { return one.share.id; });
      const Pending why = found == pending.end() ? std::nullopt : Pending(found->why);
      const bool ended = why && found->ended;
      console.print(describer.json(share, why).flag("ended", ended));
      const std::string state = ended ? "ended" : share.absent ? "absent" : format_size(share.size);
      rows.push_back({share.name.empty() ? "(shredded)" : printable(share.path.text()),
                      why ? state + ", pending" : state, describer.audience(share),
                      describer.reference(share)});
    }
    if (!rows.empty()) console.print(format_table(rows));
    for (const PendingShare& one : pending) console.warn(one.why);
    return Exit::done;
  }
};

class Unshare final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "unshare",
        .summary = "Take back one share, or all of a path",
        .details = R"(Its reference stops working, and the copy is deleted when its last recipient
goes. What someone has downloaded stays theirs. It exits with 3 while the copy
cannot be deleted everywhere, or the network cannot be told; `strew shares` lists
that as pending, and `strew sync` and `strew serve` try again.)",
        .examples = {"strew unshare /photos", "strew unshare /photos --with bob",
                     "strew unshare strew-public-ae7k..."},
        .parameters = {{"SHARE", "A path in the vault, or a reference", &subject_},
                       {"--with", "Only from this friend; repeats", &with_, "NAME"}}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const bool is_reference = !subject_.starts_with('/') && looks_like_reference(subject_);
    const ShareId id = is_reference ? share_named_by(parse_reference(subject_)) : ShareId();
    const Path path = is_reference ? Path() : Path::parse(subject_);

    const Change change = session.open_to_change("unsharing");
    Vault& vault = change.vault();
    session.leave_shares_alone();
    const std::vector<Friend> friends = friends_named(console, vault, with_);
    Network network(vault);
    const Describer describer(vault);
    const std::vector<Share> shares =
        is_reference ? std::vector{get_share(vault, id)} : made_of(vault, path);
    Exit status = Exit::done;
    for (const auto& [share, ended, pending] :
         with_progress(console, [&] { return unshare(change, with(network), shares, friends); })) {
      console.print(describer.json(share, pending).flag("ended", ended));
      const std::string what = share.name.empty() ? "a shredded share" : quote(share.path.text());
      const std::string whom = ended ? describer.audience(share) : quoted_names(with_);
      console.summarise(pending
                            ? fmt::format("Began to take {} back from {}.", what, whom)
                            : fmt::format("Took {} back from {}; {}.", what, whom,
                                          ended ? "its copy is deleted" : "the others keep it"));
      if (pending) status = warn_if_pending(console, pending);
    }
    return status;
  }

 private:
  static std::vector<Share> made_of(const Vault& vault, const Path& path) {
    std::vector<Share> shares = shares_at(vault, path);
    for (const PendingShare& one : pending_shares(vault)) {
      if (one.ended && !one.share.name.empty() && one.share.path == path)
        shares.push_back(one.share);
    }
    if (!shares.empty()) return shares;
    for (const Share& share : list_shares(vault)) {
      if (!share.path.contains(path)) continue;
      throw Error(Fault::conflict,
                  fmt::format("{} is shared only as a part of {}", quote(path.text()),
                              quote(share.path.text())),
                  "Unshare that folder or, if it is shared with friends, move this out of it.");
    }
    throw Error(Fault::missing, quote(path.text()) + " is not shared", "See `strew shares`.");
  }

  std::string subject_;
  std::vector<std::string> with_;
};

}  // namespace

std::unique_ptr<Command> share_command() { return std::make_unique<MakeShare>(); }
std::unique_ptr<Command> shares_command() { return std::make_unique<ListShares>(); }
std::unique_ptr<Command> unshare_command() { return std::make_unique<Unshare>(); }

}  // namespace strew::cli
