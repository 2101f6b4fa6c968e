#include "dav/if_header.h"

#include <fmt/format.h>

#include <algorithm>

#include "http/syntax.h"

namespace strew::dav {
namespace {

[[noreturn]] void refuse() { throw HttpError(400, "the If field is malformed"); }

/// Removes everything up to and including `end`, and returns what came before it.
std::string_view take_until(std::string_view& text, char end, size_t from = 0) {
  const size_t size = text.find(end, from);
  if (size == text.npos || size == 0) refuse();
  const std::string_view taken = trim(text.substr(0, size));
  text = trim(text.substr(size + 1));
  return taken;
}

}  // namespace

IfHeader::IfHeader(const Request& request) {
  const std::optional<std::string> field = request.headers.find("If");
  if (!field) return;
  std::string_view text = trim(*field);
  const bool tagged = text.starts_with('<');
  size_t lists = 0;
  do {
    if (!tagged && subjects_.empty()) {
      subjects_.push_back({UrlPath::of(request)});
    } else if (tagged && skip(text, "<")) {
      subjects_.push_back({UrlPath::named_by(request, take_until(text, '>'))});
    }
    if (++lists > kMaxLists) {
      throw HttpError(400, fmt::format("the If field has more than {} lists", kMaxLists));
    }
    subjects_.back().lists.push_back(parse_list(text));
  } while (!text.empty());
}

IfHeader::List IfHeader::parse_list(std::string_view& text) {
  if (!skip(text, "(")) refuse();
  List list;
  do {
    Condition& condition = list.emplace_back();
    condition.negated = skip(text, "Not");
    if (skip(text, "<")) {
      condition.value = take_until(text, '>');
      tokens_.insert(condition.value);
    } else if (skip(text, "[")) {
      condition.is_etag = true;
      // A bracket between the quotes is part of the tag.
      const size_t first_quote = text.substr(0, 3).find('"');
      condition.value =
          take_until(text, ']', first_quote == text.npos ? 0 : text.find('"', first_quote + 1));
    } else {
      refuse();
    }
  } while (!skip(text, ")"));
  return list;
}

void IfHeader::check(Drive& drive) const {
  if (subjects_.empty()) return;
  for (const auto& [place, lists] : subjects_) {
    const std::optional<Validators> current =
        place ? validators_if_any(drive.tree().find(*place)) : std::nullopt;
    LockTokens held;
    if (place) {
      for (const WriteLock& lock : drive.locks().covering(*place)) held.insert(lock.token);
    }
    const auto is_true = [&](const Condition& condition) {
      const bool matches = condition.is_etag ? current && current->etag == condition.value
                                             : held.contains(condition.value);
      return matches != condition.negated;
    };
    for (const List& list : lists) {
      if (std::ranges::all_of(list, is_true)) return;
    }
  }
  throw HttpError(412, "no condition of the If field holds");
}

}  // namespace strew::dav
