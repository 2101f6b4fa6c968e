#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/error.h"
#include "http/message.h"
#include "vault/api/path.h"
#include "vault/api/types.h"

// How the routes spell things.
namespace strew::web {

using Json = nlohmann::json;

/// Any name or path as UTF-8: each byte that is no part of a character becomes NUL and two
/// hexadecimal digits. No name holds NUL, so nothing is lost.
std::string spell_name(ByteView name);
/// The reverse. Throws Fault::invalid.
Bytes read_name(std::string_view spelt);
std::string spell(const Path& path);

Json problem_json(std::string_view fault, std::string_view cause, std::string_view next_step);
/// These are null for an empty value.
Json problem_json(const std::optional<Error>& error);
Json time_json(const std::optional<Timestamp>& time);
Json number_json(const std::optional<uint64_t>& number);
/// A problem and its path.
Json path_problem_json(const Problem& problem);

/// The array of what `convert` makes of each item.
template <typename Items, typename Convert>
Json list_json(const Items& items, const Convert& convert) {
  Json list = Json::array();
  for (const auto& item : items) list.push_back(convert(item));
  return list;
}

/// Bytes that are not UTF-8 become U+FFFD.
std::string dump(const Json& value);
http::Response reply(const Json& value, int status = 200);

}  // namespace strew::web
