#include "cloud/imap/mailbox.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "cloud/address/url_text.h"
#include "cloud/imap/message.h"

namespace strew {
namespace {

constexpr uint64_t kMostMessages = 1'000'000;
/// Keeps a command under the 8,000 bytes that RFC 7162 advises.
constexpr size_t kUidsPerCommand = 700;
constexpr int kListingTries = 5;

/// Calls `action` with `uids` as sets of a length that fits a command.
void in_sets(const std::vector<Uid>& uids, const std::function<void(const std::string&)>& action) {
  for (size_t start = 0; start < uids.size(); start += kUidsPerCommand) {
    const auto some =
        std::span(uids).subspan(start, std::min(kUidsPerCommand, uids.size() - start));
    action(fmt::to_string(fmt::join(some, ",")));
  }
}

void sort_uids(std::vector<Uid>& uids) {
  std::ranges::sort(uids);
  uids.erase(std::unique(uids.begin(), uids.end()), uids.end());
}

/// From a list like (STORAGE 10 512 MESSAGE 3 1000), whose storage is in KiB.
std::optional<uint64_t> room_in(const std::vector<ImapValue>& resources) {
  std::optional<uint64_t> room;
  for (size_t i = 0; i + 2 < resources.size(); i += 3) {
    const std::optional<uint64_t> used = resources[i + 1].number();
    const std::optional<uint64_t> limit = resources[i + 2].number();
    if (!used || !limit) continue;
    const uint64_t left = *limit - std::min(*limit, *used);
    if (resources[i].text == "message" && left == 0) return 0;
    if (resources[i].text == "storage") room = std::min(left, UINT64_MAX / kKiB) * kKiB;
  }
  return room;
}

}  // namespace

SelectedMailbox::SelectedMailbox(MailboxState& state, const Call& call, Absent absent)
    : state_(state), call_(call) {
  ImapResponse verdict;
  // Selecting anew each time shows a mailbox that was renamed, removed or renumbered.
  connection_ = state.pool.take([&](ImapConnection& opened) { verdict = select(opened); }, call);
  if (!verdict.is_ok() && absent == Absent::create) {
    const ImapResponse created = connection_->send({"CREATE " + name_}, call);
    verdict = select(*connection_);
    if (!verdict.is_ok()) throw connection_->refusal(created, "create the mailbox " + name_);
  }
  if (!verdict.is_ok()) {
    throw connection_->refusal(verdict, "open the mailbox " + quote(state.path.substr(1)));
  }
  if (validity_ == 0) {
    throw Error(Fault::unreachable, fmt::format("the mailbox {} has no lasting UIDs", place()),
                "Use another mailbox.");
  }
  {
    const std::scoped_lock lock(state.mutex);
    // A mailbox that was put back from a backup may have kept its UIDVALIDITY.
    const bool rewound = state.catalogue && next_uid_ && *next_uid_ < frontier_before_;
    if (std::exchange(state.validity, validity_) != validity_ || rewound) {
      state.catalogue = std::make_shared<Catalogue>();
    }
    catalogue_ = state.catalogue;
  }
  catch_up();
}

std::string SelectedMailbox::place() const {
  return fmt::format("{} on {}", quote(state_.path.substr(1)), connection_->server());
}

void SelectedMailbox::learn_name(ImapConnection& connection) {
  std::unique_lock lock(state_.mutex);
  name_ = state_.name;
  frontier_before_ = state_.catalogue ? state_.catalogue->frontier() : 0;
  if (!name_.empty()) return;
  lock.unlock();
  char separator = '/';
  const auto take = [&](const ImapResponse& response) {
    if (response.word != "list" || response.values.size() < 2) return;
    const Bytes& text = response.values[1].text;
    if (text.size() == 1 && text[0] > ' ' && text[0] <= '~') separator = text[0];
  };
  connection.require({.text = R"(LIST "" "")", .on_data = take}, "list mailboxes", call_);
  std::string name;
  for (const std::string_view part : split(state_.path, '/')) {
    if (!name.empty()) name += separator;
    name += encode_mailbox_name(part);
  }
  lock.lock();
  name_ = state_.name = imap_string(name);
}

ImapResponse SelectedMailbox::select(ImapConnection& connection) {
  learn_name(connection);
  const auto take = [this](const ImapResponse& response) {
    if (response.word == "exists") messages_ = response.number;
    if (const auto validity = response.code_number("uidvalidity")) validity_ = *validity;
    if (const auto next = response.code_number("uidnext")) next_uid_ = next;
  };
  return connection.send({.text = "SELECT " + name_, .on_data = take}, call_);
}

void SelectedMailbox::fetch(const std::string& set, std::string_view items, uint64_t most,
                            uint64_t most_bytes, const std::function<void(Uid, ImapValue&)>& take) {
  const auto on_data = [&](ImapResponse& response) {
    if (response.word == "expunge" && messages_ > 0) --messages_;
    if (response.word != "fetch" || response.values.empty()) return;
    const ImapValue* uid = response.values[0].after("uid");
    const uint64_t number = uid == nullptr ? 0 : uid->number().value_or(0);
    if (number > 0 && number <= UINT32_MAX) take(static_cast<Uid>(number), response.values[0]);
  };
  const ImapResponse verdict =
      connection_->send({.text = fmt::format("UID FETCH {} ({})", set, items),
                         .on_data = on_data,
                         .most_responses = most,
                         .most_bytes = most_bytes},
                        call_);
  if (verdict.code.starts_with("messagelimit")) throw incomplete();
  if (!verdict.is_ok() && verdict.code != "expungeissued") {
    throw connection_->refusal(verdict, "read messages");
  }
}

Error SelectedMailbox::incomplete() const {
  return {Fault::unreachable, fmt::format("the listing of the mailbox {} is incomplete", place()),
          "Try again later."};
}

std::vector<Uid> SelectedMailbox::uids_from(uint64_t first) {
  if (messages_ > kMostMessages) {
    throw Error(Fault::unreachable,
                fmt::format("the mailbox {} holds more than {} messages", place(), kMostMessages),
                "Give the account a mailbox of its own.");
  }
  std::vector<Uid> uids;
  // Some servers refuse to fetch from an empty mailbox.
  if (messages_ == 0) return uids;
  fetch(fmt::format("{}:*", first), "UID", messages_, 0,
        [&](Uid uid, const ImapValue& /*items*/) { uids.push_back(uid); });
  sort_uids(uids);
  if (first == 1 && uids.size() < messages_) throw incomplete();
  return uids;
}

std::vector<Uid> SelectedMailbox::present_among(const std::vector<Uid>& uids) {
  std::vector<Uid> present;
  if (messages_ == 0) return present;
  in_sets(uids, [&](const std::string& set) {
    fetch(set, "UID", kUidsPerCommand, 0, [&](Uid uid, const ImapValue& /*items*/) {
      if (std::ranges::binary_search(uids, uid)) present.push_back(uid);
    });
  });
  sort_uids(present);
  return present;
}

bool SelectedMailbox::learn(const std::vector<Uid>& uids) {
  const std::string fields = fmt::format("UID BODY.PEEK[HEADER.FIELDS ({})]", kLabelFields);
  in_sets(catalogue_->unknown_among(uids), [&](const std::string& set) {
    fetch(set, fields, kUidsPerCommand, 0, [&](Uid uid, ImapValue& items) {
      const ImapValue* header = items.after("body[");
      if (header == nullptr || header->kind != ImapValue::Kind::string) return;
      if (std::ranges::binary_search(uids, uid)) catalogue_->add(uid, read_label(header->text));
    });
  });
  const std::vector<Uid> unread = catalogue_->unknown_among(uids);
  if (!still_present(unread).empty()) throw incomplete();
  return unread.empty();
}

// A session may go on seeing a message that another has removed, until it selects again.
std::vector<Uid> SelectedMailbox::still_present(const std::vector<Uid>& uids) {
  if (uids.empty()) return {};
  const uint64_t validity = validity_;
  if (!select(*connection_).is_ok() || validity_ != validity) throw incomplete();
  return present_among(uids);
}

// Servers search subjects by substring or by word, and some from an index that lags. So names are
// found only by reading each message's header once.
void SelectedMailbox::catch_up() {
  for (int tries = 0; tries < kListingTries; ++tries) {
    const uint64_t frontier = catalogue_->frontier();
    const uint64_t next = next_uid_.value_or(0);
    if (next_uid_ && next <= frontier) return;
    const std::vector<Uid> uids = uids_from(frontier);
    // One that went meanwhile may have been replaced by a later one.
    const bool settled = learn(uids);
    catalogue_->advance_to(std::max(next, uids.empty() ? 0 : uint64_t{uids.back()} + 1));
    if (settled) return;
  }
  throw incomplete();
}

std::vector<ObjectInfo> SelectedMailbox::objects() {
  for (int tries = 0; tries < kListingTries; ++tries) {
    const uint64_t end = next_uid_.value_or(0);
    const std::vector<Uid> uids = uids_from(1);
    if (!learn(uids)) continue;
    std::vector<ObjectInfo> objects;
    for (const Uid uid : uids) {
      if (std::optional<ObjectInfo> object = catalogue_->object_in(uid)) {
        objects.push_back(std::move(*object));
      }
    }
    if (!catalogue_->unknown_among(uids).empty()) continue;
    catalogue_->keep_only(uids, end);
    return objects;
  }
  throw incomplete();
}

std::optional<Bytes> SelectedMailbox::attachment(Uid uid, uint64_t start, uint64_t length) {
  Bytes text;
  if (messages_ == 0) return std::nullopt;
  fetch(std::to_string(uid),
        fmt::format("UID BODY.PEEK[{}]<{}.{}>", kAttachmentPart, start, length), 1, length,
        [&](Uid found, ImapValue& items) {
          ImapValue* body = items.after("body[");
          if (found == uid && body != nullptr) text = std::move(body->text);
        });
  if (text.empty() && still_present({uid}).empty()) return std::nullopt;
  return text;
}

void SelectedMailbox::append(Bytes message) {
  if (const auto longest = connection_->longest_message(); longest && message.size() > *longest) {
    throw Error(
        Fault::full,
        fmt::format("{} takes no message of more than {}", connection_->server(),
                    format_size(*longest)),
        Advice(fmt::format("The account needs another mailbox, whose address has max-object={}.",
                           *longest))
            .then(NextStep::replace_account));
  }
  // The server agrees to the length before the message is sent, so a refusal costs little.
  connection_->require({fmt::format("APPEND {} (\\Seen) {{{}}}", name_, message.size()),
                        [&](std::string_view /*request*/) { return std::exchange(message, {}); }},
                       "store a message", call_);
}

void SelectedMailbox::require_only_ours_deleted() {
  bool foreign = false;
  fetch("1:*", "UID FLAGS", messages_, 0, [&](Uid uid, ImapValue& items) {
    const ImapValue* flags = items.after("flags");
    if (flags == nullptr || catalogue_->object_in(uid)) return;
    foreign = foreign || std::ranges::count(flags->items, "\\deleted", &ImapValue::text) > 0;
  });
  if (!foreign) return;
  throw Error(Fault::denied,
              fmt::format("removing a message from {} would also destroy other mail that is "
                          "marked as deleted there",
                          place()),
              "Expunge or undelete that mail, or give the account a mailbox of its own.");
}

void SelectedMailbox::expunge(const std::vector<Uid>& uids) {
  const bool by_uid = connection_->can("uidplus") || connection_->can("imap4rev2");
  in_sets(uids, [&](const std::string& set) {
    if (!by_uid) require_only_ours_deleted();
    connection_->require({fmt::format("UID STORE {} +FLAGS.SILENT (\\Deleted)", set)},
                         "remove a message", call_);
    connection_->require({by_uid ? "UID EXPUNGE " + set : "EXPUNGE"}, "remove a message", call_);
  });
  // Without the right to delete, some servers say OK and do nothing.
  if (still_present(uids).empty()) return;
  throw Error(Fault::denied,
              fmt::format("the mailbox {} keeps messages that were removed", place()),
              "Check the login's rights to the mailbox.");
}

std::optional<uint64_t> SelectedMailbox::room() {
  if (!connection_->can("quota")) return std::nullopt;
  std::optional<uint64_t> room;
  const auto take = [&](const ImapResponse& response) {
    if (response.word != "quota" || response.values.size() != 2) return;
    if (const std::optional<uint64_t> left = room_in(response.values[1].items)) {
      room = std::min(*left, room.value_or(*left));
    }
  };
  // A refusal only means that the room is not known.
  connection_->send({.text = "GETQUOTAROOT " + name_, .on_data = take}, call_);
  return room;
}

}  // namespace strew
