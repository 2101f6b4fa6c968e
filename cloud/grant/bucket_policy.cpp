#include "cloud/grant/bucket_policy.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cloud/address/url_text.h"

namespace strew {
namespace {

/// The items between the brackets or braces of valid JSON, cut at each of `separators`.
std::vector<std::string_view> json_items(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> items;
  size_t depth = 0;
  size_t start = 1;
  bool in_string = false;
  for (size_t at = 1; at + 1 < text.size(); ++at) {
    const char c = text[at];
    if (c == '"') {
      in_string = !in_string;
    } else if (in_string) {
      at += c == '\\' ? 1 : 0;
    } else if (c == '{' || c == '[') {
      ++depth;
    } else if (c == '}' || c == ']') {
      --depth;
    } else if (depth == 0 && separators.find(c) != std::string_view::npos) {
      items.push_back(trimmed(text.substr(start, at - start)));
      start = at + 1;
    }
  }
  const std::string_view last = trimmed(text.substr(start, text.size() - 1 - start));
  if (!last.empty()) items.push_back(last);
  return items;
}

/// Services write one value as it is, or as a list.
bool is_just(const nlohmann::json& value, std::string_view text) {
  const nlohmann::json& one = value.is_array() && value.size() == 1 ? value.front() : value;
  return one.is_string() && one.get_ref<const std::string&>() == text;
}

bool has_sid(const std::string& statement, std::string_view sid) {
  return is_just(nlohmann::json::parse(statement)["Sid"], sid);
}

}  // namespace

std::optional<BucketPolicy> BucketPolicy::parse(std::string_view text) {
  text = trimmed(text);
  // The library would stop at a NUL.
  if (!text.starts_with('{') || text.find('\0') != std::string_view::npos ||
      !nlohmann::json::accept(text)) {
    return std::nullopt;
  }
  const std::vector<std::string_view> members = json_items(text, ",:");
  std::vector<std::string_view> values;
  for (size_t at = 0; at + 1 < members.size(); at += 2) {
    if (is_just(nlohmann::json::parse(members[at]), "Statement")) values.push_back(members[at + 1]);
  }
  if (values.size() != 1) return std::nullopt;
  const std::string_view value = values.front();
  BucketPolicy policy;
  policy.head_ = text.substr(0, value.data() - text.data());
  policy.tail_ = text.substr(policy.head_.size() + value.size());
  if (value.starts_with('[')) values = json_items(value, ",");
  for (const std::string_view statement : values) {
    if (!statement.starts_with('{')) return std::nullopt;
    policy.statements_.emplace_back(statement);
  }
  return policy;
}

bool BucketPolicy::has(std::string_view sid) const {
  return std::ranges::any_of(statements_,
                             [&](const std::string& one) { return has_sid(one, sid); });
}

bool BucketPolicy::allows_reading(std::string_view resource) const {
  return std::ranges::any_of(statements_, [&](const std::string& text) {
    auto statement = nlohmann::json::parse(text);
    statement.erase("Sid");
    nlohmann::json& whom = statement["Principal"];
    return is_just(whom.is_object() ? whom["AWS"] : whom, "*") &&
           is_just(statement["Effect"], "Allow") && is_just(statement["Action"], "s3:GetObject") &&
           is_just(statement["Resource"], resource) && statement.size() == 4;
  });
}

void BucketPolicy::allow_reading(std::string_view sid, std::string_view resource) {
  const auto literal = [](std::string_view text) { return nlohmann::json(text).dump(); };
  std::string resources = literal(resource);
  // MinIO drops a statement that says the same as an earlier one, whatever its name. So this one
  // also names an object that its resource covers anyway.
  if (allows_reading(resource)) {
    const std::string covered = std::string(resource.substr(0, resource.rfind('*'))).append(sid);
    resources = fmt::format("[{},{}]", resources, literal(covered));
  }
  statements_.push_back(
      fmt::format(R"({{{}"Effect":"Allow","Principal":"*","Action":"s3:GetObject","Resource":{}}})",
                  sid.empty() ? "" : R"("Sid":)" + literal(sid) + ',', resources));
}

void BucketPolicy::remove(std::string_view sid) {
  std::erase_if(statements_, [&](const std::string& one) { return has_sid(one, sid); });
}

std::string BucketPolicy::text() const {
  std::string list;
  for (const std::string& statement : statements_)
    list.append(list.empty() ? "" : ",").append(statement);
  return fmt::format("{}[{}]{}", head_, list, tail_);
}

}  // namespace strew
