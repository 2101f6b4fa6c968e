// A checksum, a seal or a signature would stop every changed input at the door. So these targets
// also put them around the input, as someone who means harm can.

#include <memory>

#include "base/record.h"
#include "crypto/checked_text.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "overlay/sharing/invitation_records.h"
#include "target.h"

namespace strew::test {
namespace {

constexpr std::string_view kInvitePrefix = "strew-invite-";
constexpr std::string_view kAnswerPrefix = "strew-reply-";

Key key_of_letter(char letter) { return Key::from_bytes(Bytes(Key::kSize, letter)); }

MailboxPlaces some_places() {
  return {{.url = "https://reader@files.example/shared", .secret = "pw"}, {.url = "folder"}};
}

void may_refuse(const std::function<void()>& parse) {
  try {
    parse();
  } catch (const Error&) {
    return;
  }
}

}  // namespace

Target invitation() {
  const auto me = std::make_shared<Identity>(key_of_letter('m'));
  const Invitation made{me->id(), key_of_letter('s'), {1}, {2}, {"dht.example:1"}, some_places()};
  const std::string text = format_invitation(*me, made);
  const Bytes bytes = parse_checked(kInvitePrefix, text).value();
  const Bytes body(RecordReader(ByteView(bytes).substr(1)).bytes());
  return {
      {body}, [me, made](ByteView in) {
        may_refuse([&] { require(parse_invitation(in) == made); });
        may_refuse([&] { require(parse_invitation(format_checked(kInvitePrefix, in)) == made); });
        const Signature signature = me->signer().sign(Bytes(label::kSignedInvitation).append(in));
        const Invitation parsed = parse_invitation(
            format_checked(kInvitePrefix, '\1' + RecordWriter().bytes(in).id(signature).finish()));
        require(parsed.networks.size() <= kMostInvitationNetworks);
        require(parsed.places.size() <= kMostPlaces);
        require(parse_invitation(format_invitation(*me, parsed)) == parsed);
      }};
}

Target invitation_reply() {
  const auto me = std::make_shared<Identity>(key_of_letter('m'));
  const Identity other(key_of_letter('o'));
  const Key secret = key_of_letter('s');
  const InvitationKeys keys(me->id(), secret);
  const Acceptance made{other.id(), {7, some_places()}};
  const Bytes answer = keys.seal_answer(other, made.where);
  const std::string text = format_reply({keys.id(), answer});
  return {{text, parse_checked(kAnswerPrefix, text).value(), made.where.encode(),
           unseal(derive_key(secret, label::kAnswer), {}, answer).value(),
           unseal(derive_key(secret, label::kClosure), {}, keys.seal_closure(*me, {})).value()},
          [me, secret, keys, made](ByteView in) {
            const auto open = [&](ByteView sealed) {
              require(keys.open_answer(*me, sealed) == made);
            };
            may_refuse([&] { open(parse_reply(in).answer); });
            may_refuse([&] { open(parse_reply(format_checked(kAnswerPrefix, in)).answer); });
            may_refuse([&] { open(seal(derive_key(secret, label::kAnswer), {}, in)); });
            may_refuse([&] {
              require(keys.open_closure(seal(derive_key(secret, label::kClosure), {}, in)) ==
                      Closure());
            });
            may_refuse([&] { require(DatedPlaces::decode(in).places.size() <= kMostPlaces); });
          }};
}

Target placed_mailbox() {
  const auto me = std::make_shared<Identity>(key_of_letter('m'));
  const Identity sender(key_of_letter('o'));
  const auto share = ShareId::from_bytes(Bytes(ShareId::kSize, 's'));
  const ShareEntry entry{.ticket = {.share = share, .revision = 1, .sources = some_places()},
                         .name = "name"};
  const PlacedMailbox made{7, some_places(), {{share, entry.encode()}}};
  return {{made.encode(), Channel::to(sender, me->id()).seal_placed(made)},
          [me, made, channel = Channel::from(*me, sender.id())](ByteView in) {
            may_refuse([&] { require(channel.open_placed(in) == made); });
            may_refuse([&] {
              const PlacedMailbox decoded = PlacedMailbox::decode(in);
              require(decoded.entries.size() <= kMostSharesPerFriend);
              require(PlacedMailbox::decode(decoded.encode()) == decoded);
              for (const auto& [id, record] : decoded.entries) entry_in(id, record);
            });
          }};
}

}  // namespace strew::test
