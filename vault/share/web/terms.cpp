#include "vault/share/web/terms.h"

#include <fmt/format.h>

#include "base/record.h"
#include "base/text.h"
#include "cloud/address/read_address.h"
#include "cloud/address/url_text.h"
#include "cloud/browser_probe.h"
#include "cloud/http/content_type.h"
#include "crypto/link_password.h"

namespace strew {
namespace {

constexpr uint32_t kPasswordRounds = 600'000;
constexpr int64_t kLongestLinkLife = int64_t{100} * 366 * 24 * 3600;

void check_password(const std::string& password) {
  if (!is_utf8(password))
    throw Error(Fault::invalid, "the link's password is not UTF-8 text", "Save it as UTF-8.");
  const std::string tidy = tidy_link_password(password);
  if (tidy.empty() || tidy.size() > kLongestLinkPassword ||
      std::ranges::any_of(tidy, [](uint8_t c) { return c < ' '; })) {
    throw Error(Fault::invalid,
                fmt::format("a link's password is one line of 1 to {} bytes, with no control "
                            "character",
                            kLongestLinkPassword),
                "Give one that a recipient can type.");
  }
}

std::optional<Address> plain_web_place(std::string_view text) {
  try {
    const Address place = parse_read_address(text).place;
    const bool is_plain = place.kind == AccountKind::dav && place.user.empty() &&
                          text.find('?') == std::string_view::npos;
    return is_plain ? std::optional(place) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace

std::string viewer_address(std::string_view text, bool is_folder) {
  text = trimmed(text);
  const std::optional<Address> place = plain_web_place(text);
  if (!place) {
    throw Error(Fault::invalid,
                "a viewer's address is https://HOST/PATH, with no login, '?' or '#'",
                "Write it like https://example.com/viewer/.");
  }
  if (!is_secure_origin(*place)) {
    throw Error(
        Fault::invalid,
        "browsers let no page decrypt that comes over plain http from " + quote(place->host),
        "Use an https address.");
  }
  std::string address = origin_of(*place) + percent_encode_path(place->path);
  if (is_folder || place->path.empty() || text.ends_with('/')) return address + '/';
  if (address.ends_with(kPageEnding)) return address;
  throw Error(Fault::invalid, "a viewer's address ends in '/' or in '.html'",
              "Add the slash if it names a folder.");
}

void check_web_wish(const WebWish& wish, Timestamp now) {
  if (wish.password) check_password(*wish.password);
  if (!wish.viewer.empty()) viewer_address(wish.viewer, false);
  if (wish.expires && (wish.expires->seconds <= now.seconds ||
                       wish.expires->seconds - now.seconds > kLongestLinkLife)) {
    throw Error(Fault::invalid, "a link works for between a second and 100 years",
                "Give no expiry for one that works until you end it.");
  }
}

WebTerms WebTerms::from(const WebWish& wish, Timestamp now) {
  check_web_wish(wish, now);
  WebTerms terms{.expires = wish.expires ? static_cast<uint64_t>(wish.expires->seconds) : 0};
  if (wish.password) {
    terms.rounds = kPasswordRounds;
    terms.salt = random_bytes(kLinkSaltSize);
    terms.key = link_password_key(*wish.password, terms.salt, terms.rounds);
  }
  if (!wish.viewer.empty()) {
    terms.host = WebShare::Host::trusted;
    terms.address = viewer_address(wish.viewer, false);
  }
  return terms;
}

WebLink WebTerms::link_to(const Ticket& ticket, std::string viewer_address) const {
  return {.viewer = std::move(viewer_address),
          .expires = expires,
          .beside = host == WebShare::Host::own_machine,
          .rounds = rounds,
          .salt = salt,
          .ticket = rounds == 0 ? ticket.encode() : seal_repeatably(key, ticket.encode())};
}

Bytes WebTerms::encode() const {
  RecordWriter out;
  out.number(static_cast<uint64_t>(host)).number(expires).number(rounds).bytes(salt).id(key);
  return out.id(viewer).bytes(address).finish();
}

WebTerms WebTerms::decode(ByteView record) {
  RecordReader in(record);
  return {static_cast<WebShare::Host>(in.number(UINT8_MAX)),
          in.number(),
          static_cast<uint32_t>(in.number(UINT32_MAX)),
          Bytes(in.bytes()),
          in.id<Key>(),
          in.id<ViewerId>(),
          std::string(in.bytes())};
}

Bytes WebPlacement::encode() const {
  RecordWriter list;
  for (const auto& [account, source] : sources) list.id(account).bytes(source.encode());
  return RecordWriter().bytes(list.finish()).number(parity).ids(hosts).finish();
}

WebPlacement WebPlacement::decode(ByteView record) {
  RecordReader in(record);
  WebPlacement placement;
  for (RecordReader list = in.record(); !list.at_end();) {
    const auto account = list.id<AccountId>();
    placement.sources.emplace(account, ShareSource::decode(list.bytes()));
  }
  placement.parity = in.number();
  placement.hosts = in.ids<AccountId>();
  return placement;
}

}  // namespace strew
