#include "cloud/grant/ocs_answer.h"

#include "cloud/address/url_text.h"
#include "cloud/http/xml.h"

namespace strew {
namespace {

bool is_path_word(std::string_view text) {
  constexpr size_t kLongestWord = 128;
  return !text.empty() && text.size() <= kLongestWord && is_alphanumeric_or(text, "-_");
}

}  // namespace

std::optional<OcsAnswer> read_ocs_answer(ByteView xml) {
  constexpr uint64_t kOldSuccess = 100;
  const XmlElement root = XmlElement::parse(xml);
  const auto field = [](const XmlElement& parent, std::string_view name) {
    return std::string(trimmed(parent.child(name).text()));
  };
  const std::optional<uint64_t> status = parse_decimal(field(root.child("meta"), "statuscode"));
  if (!root.is("ocs") || !status) return std::nullopt;
  OcsAnswer answer{*status == kOldSuccess ? 200 : *status, field(root.child("meta"), "message")};
  std::vector<XmlElement> shares = root.child("data").children("element");
  // One that was just made or changed comes without a list around it.
  shares.push_back(root.child("data"));
  for (const XmlElement& share : shares) {
    if (field(share, "share_type") != "3") continue;
    const bool is_owncloud = !share.child("label") && share.child("name");
    PublicLink link{field(share, "id"), field(share, "token"),
                    field(share, is_owncloud ? "name" : "label"), is_owncloud,
                    field(share, "expiration")};
    if (!is_path_word(link.id) || !is_path_word(link.token)) return std::nullopt;
    answer.links.push_back(std::move(link));
  }
  return answer;
}

}  // namespace strew
