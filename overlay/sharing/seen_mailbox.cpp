#include "overlay/sharing/seen_mailbox.h"

#include <algorithm>

#include "base/record.h"

namespace strew {
namespace {

constexpr uint64_t kSeenVersion = 1;

std::string seen_name_in(const HomeNotes& home, const PersonId& sender) {
  return "mailbox " + home.blind(sender.view()).hex();
}

}  // namespace

SeenMailbox SeenMailbox::load(const HomeNotes& home, const PersonId& sender) {
  const std::optional<Bytes> record = home.load(seen_name_in(home, sender));
  if (!record) return {};
  RecordReader in(*record);
  if (in.number() != kSeenVersion) {
    throw Error(Fault::newer_format, "the inbox was read by a later version of strew",
                "Update strew.");
  }
  SeenMailbox seen{in.number()};
  for (RecordReader list = in.record(); !list.at_end();) {
    seen.lines.push_back({{list.id<ShareId>(), list.id<EntrySeal>()}, Bytes(list.bytes())});
  }
  if (in.at_end()) return seen;
  seen.places = decode_places(in.bytes());
  seen.was_placed = in.number() != 0;
  for (RecordReader list = in.record(); !list.at_end();) seen.folders.emplace_back(list.bytes());
  seen.is_gone = in.number() != 0;
  if (in.at_end()) return seen;
  seen.accepted = Accepted{in.id<Key>(), in.time()};
  if (!in.at_end()) seen.accepted->lost = Closure{in.id<IdFingerprint>()};
  return seen;
}

void SeenMailbox::save(const HomeNotes& home, const PersonId& sender) const {
  RecordWriter list;
  for (const Line& line : lines) {
    list.id(line.notification.share).id(line.notification.seal).bytes(line.entry);
  }
  RecordWriter paths;
  for (const Bytes& folder : folders) paths.bytes(folder);
  RecordWriter out;
  out.number(kSeenVersion).number(sequence).bytes(list.finish()).bytes(encode_places(places));
  out.number(was_placed ? 1 : 0).bytes(paths.finish()).number(is_gone ? 1 : 0);
  if (accepted) out.id(accepted->secret).time(accepted->expires);
  if (accepted && accepted->lost) out.id(accepted->lost->used_by);
  const File lock = home.lock("inbox");
  if (load(home, sender).sequence > sequence) return;
  home.store(seen_name_in(home, sender), out.finish());
}

SeenMailbox::Line SeenMailbox::line_of(const ShareId& share) const {
  const auto found =
      std::ranges::find(lines, share, [](const Line& line) { return line.notification.share; });
  return found == lines.end() ? Line{{share}} : *found;
}

std::vector<Notification> SeenMailbox::notifications() const {
  std::vector<Notification> all;
  all.reserve(lines.size());
  for (const Line& line : lines) all.push_back(line.notification);
  return all;
}

}  // namespace strew
