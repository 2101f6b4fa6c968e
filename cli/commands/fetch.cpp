#include <fcntl.h>

#include <algorithm>
#include <utility>

#include "cli/advice/command_wording.h"
#include "cli/commands.h"
#include "cli/sharing.h"
#include "cli/wording.h"
#include "overlay/sharing/incoming.h"

namespace strew::cli {
namespace {

bool is_synced_folder(const ShareSource& source) { return source.url == "folder"; }

class Fetch final : public Command {
 public:
  Syntax syntax() override {
    return {
        .name = "fetch",
        .summary = "Download a share",
        .details = R"(DEST names the result. If it ends in a slash, the result goes inside it under
its own name. A link needs no vault and no network, and a public share no vault
if --network is given. An interrupted fetch goes on where it stopped.)",
        .examples = {"strew fetch strew-link-ajq3... Photos",
                     "strew fetch strew-share-ah2m... ./ --folder ~/Dropbox/alice-shared",
                     "strew fetch --network dht.example.org:6881 strew-public-ae7k... ./"},
        .parameters = {
            {"REF", "A link, or a reference from `inbox` or `search`", &reference_},
            {"DEST", "Where to put it", &destination_},
            {"-f,--force", "Overwrite local files that differ", &options_.force},
            {"--folder", "A synced copy of the owner's shared/; repeats, and is remembered",
             &folders_, "DIR"},
            network_parameter(&networks_),
            share_ca_parameter(&ca_file_)}};
  }

  Exit run(Session& session) override {
    Console& console = session.console();
    const Reference reference = parse_reference(reference_);
    if (destination_ == "-") {
      throw Error(Fault::invalid, "fetch does not write to standard output",
                  "Write ./- for a file of that name.");
    }
    ReceiveOptions receive = receive_options(session, ca_file_);
    for (const std::string& folder : folders_) {
      receive.folders.emplace_back(File::open(folder, O_RDONLY | O_DIRECTORY).path());
    }

    const std::optional<ShareEntry> entry = entry_for(session, reference, receive);
    const Ticket& ticket = entry ? entry->ticket : std::get<Ticket>(reference);
    if (!folders_.empty() || std::ranges::any_of(ticket.sources, is_synced_folder)) {
      open_vault_if_possible(session);
    }
    if (vault_ != nullptr) {
      std::ranges::move(synced_folders(*vault_), std::back_inserter(receive.folders));
    }
    const ReceivedShare share(ticket, receive, session.environment());
    if (entry) check_as_announced(share, *entry);
    remember_folders(console);

    const GetSummary summary = [&] {
      const std::jthread progress = console.show_progress();
      return share.download(destination_, options_);
    }();
    show_restored(console, summary, "Fetched");
    return summary.problems.empty() ? Exit::done : Exit::failed;
  }

 private:
  /// Empty for a link.
  std::optional<ShareEntry> entry_for(Session& session, const Reference& reference,
                                      const ReceiveOptions& receive) {
    if (const auto* named = std::get_if<PublicReference>(&reference)) {
      return resolve(*choose_network(session, networks_, vault_), *named);
    }
    if (const auto* named = std::get_if<FriendsReference>(&reference)) {
      if (!Vault::exists_in(session.home())) {
        throw Error(Fault::missing, "that share is for its owner's friends, and here is no vault",
                    "Name your vault's home with --home, or ask the owner for a link.");
      }
      vault_ = &session.open_to_read();
      return resolve(*vault_, *choose_network(session, networks_, vault_), *named, receive);
    }
    return std::nullopt;
  }

  /// Only the remembered folders depend on it, so the download goes on without.
  void open_vault_if_possible(Session& session) {
    try {
      if (vault_ == nullptr && Vault::exists_in(session.home())) vault_ = &session.open_to_read();
    } catch (const Error& error) {
      session.console().notice("without the vault, no --folder is remembered or recalled: " +
                               error.full_text(command_wording()));
    }
  }

  void remember_folders(Console& console) const {
    if (vault_ == nullptr) return;
    try {
      bool added = false;
      for (const std::string& folder : folders_) added |= remember_synced_folder(*vault_, folder);
      if (added) vault_->commit();
    } catch (const Error& error) {
      console.warn("--folder may have to be given again: " + error.full_text(command_wording()));
    }
  }

  std::string reference_;
  std::string destination_;
  std::vector<std::string> folders_;
  std::vector<std::string> networks_;
  std::optional<std::string> ca_file_;
  GetOptions options_;
  Vault* vault_ = nullptr;
};

}  // namespace

std::unique_ptr<Command> fetch_command() { return std::make_unique<Fetch>(); }

}  // namespace strew::cli
