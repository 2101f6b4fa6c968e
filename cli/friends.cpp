#include "cli/friends.h"

#include <fcntl.h>

#include <algorithm>

#include "cli/answer_glance.h"
#include "cli/sharing.h"
#include "overlay/sharing/answers.h"

namespace strew::cli {
namespace {

void write_new_mailboxes(Console& console, Vault& vault, const Digest& before) {
  if (sharing_digest(vault) != before) pass_on_changes(console, vault, before);
}

}  // namespace

void look_for_answers(Console& console, Vault& vault, Look look) {
  if (!awaits_answers(vault) || !vault.has_quorum()) return;
  if (look == Look::briefly && !AnswerGlance(vault).has_news(std::chrono::seconds(1))) return;
  Network network(vault);
  const Digest before = sharing_digest(vault);
  try {
    collect_answers(vault, with(network), console);
  } catch (const Error& error) {
    if (error.fault() == Fault::cancelled) return;
    return console.warn(error.within("looking for answers to your invitations"));
  }
  write_new_mailboxes(console, vault, before);
}

std::vector<Friend> friends_named(Console& console, Vault& vault,
                                  const std::vector<std::string>& names) {
  const auto is_friend = [&vault](const std::string& name) {
    return find_friend(vault, name).has_value();
  };
  if (std::ranges::all_of(names, is_friend)) look_for_answers(console, vault, Look::briefly);
  Network network(vault);
  const Digest before = sharing_digest(vault);
  std::vector<Friend> friends = get_answered_friends(vault, with(network), names, console);
  write_new_mailboxes(console, vault, before);
  return friends;
}

Parameter PlaceFlags::folder_parameter() {
  return {"--folder", "A synced copy of the owner's shared/; repeats, and is remembered", &folders_,
          "DIR"};
}

Parameter PlaceFlags::ca_parameter() { return share_ca_parameter(&ca_file_); }

ReceiveOptions PlaceFlags::options(const Session& session) const {
  ReceiveOptions options = receive_options(session, ca_file_);
  for (const std::string& folder : folders_) {
    options.folders.emplace_back(File::open(folder, O_RDONLY | O_DIRECTORY).path());
  }
  return options;
}

bool PlaceFlags::remember_folders(Vault& vault) const {
  if (vault.read_only()) return false;
  bool added = false;
  for (const std::string& folder : folders_) added |= remember_synced_folder(vault, folder);
  return added;
}

}  // namespace strew::cli
