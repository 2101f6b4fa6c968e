#include "providers.h"

#include <fmt/format.h>

#include <sstream>

#include <nlohmann/json.hpp>

#include "base/base64.h"
#include "base/text.h"
#include "cloud/address/url_text.h"
#include "crypto/md5.h"

namespace strew::test {
namespace {

constexpr std::string_view kUserFiles = "/cloud/remote.php/dav/files/me";

std::map<std::string, std::string> form_fields(std::string_view text) {
  std::map<std::string, std::string> fields;
  for (const std::string_view pair : split(text, '&')) {
    const size_t equals = std::min(pair.find('='), pair.size());
    fields[std::string(pair.substr(0, equals))] =
        percent_decode(pair.substr(std::min(equals + 1, pair.size()))).value();
  }
  return fields;
}

std::string header_of(const Request& request, const std::string& name) {
  return request.headers.contains(name) ? request.headers.at(name) : "";
}

bool matches_pattern(const nlohmann::json& pattern, const std::string& text) {
  if (pattern.is_array())
    return std::ranges::any_of(
        pattern, [&](const nlohmann::json& one) { return matches_pattern(one, text); });
  const std::string start = pattern.get<std::string>();
  return start == text ||
         (start.ends_with('*') && text.starts_with(start.substr(0, start.size() - 1)));
}

}  // namespace

AccountSpec ReplayedBucket::account(const std::string& name, const std::string& options) const {
  return {name, fmt::format("s3+http://KEY@127.0.0.1:{}/pail/{}{}", server_.port(), name, options),
          "secret"};
}

std::vector<std::string> ReplayedBucket::resources() const {
  const std::string text = state().policy;
  std::vector<std::string> all;
  if (text.empty()) return all;
  const auto policy = nlohmann::json::parse(text);
  for (const auto& statement : policy.at("Statement"))
    all.push_back(statement.at("Resource").back());
  return all;
}

bool ReplayedBucket::allows_anyone(const std::string& action, const std::string& key) const {
  if (state_.policy.empty()) return false;
  const auto policy = nlohmann::json::parse(state_.policy);
  return std::ranges::any_of(policy.at("Statement"), [&](const nlohmann::json& statement) {
    return statement.at("Effect") == "Allow" && statement.at("Principal") == "*" &&
           matches_pattern(statement.at("Action"), action) &&
           matches_pattern(statement.at("Resource"), "arn:aws:s3:::pail/" + key);
  });
}

Reply ReplayedBucket::answer_about_policy(const Request& request) {
  if (state_.meddler) {
    if (const std::optional<Reply> reply = state_.meddler(request)) return *reply;
  }
  if (request.method == "GET") {
    if (!state_.policy.empty()) return {.body = state_.policy};
    return s3_error(404, "NoSuchBucketPolicy", "The bucket policy does not exist");
  }
  if (request.method == "PUT") {
    if (header_of(request, "content-md5") != to_base64(from_hex(md5_hex(request.body)).value()))
      return s3_error(400, "InvalidDigest");
    if (nlohmann::json::parse(request.body).at("Statement").empty())
      return s3_error(400, "MalformedPolicy", "Could not parse the policy: Statement is empty!");
  }
  state_.policy = request.body;
  return {204};
}

Reply ReplayedBucket::listing(const std::string& prefix) const {
  std::string entries;
  for (const auto& [key, bytes] : state_.objects) {
    if (key.starts_with(prefix))
      entries +=
          fmt::format("<Contents><Key>{}</Key><Size>{}</Size></Contents>", key, bytes.size());
  }
  return {.body = "<ListBucketResult><IsTruncated>false</IsTruncated>" + entries +
                  "</ListBucketResult>"};
}

Reply ReplayedBucket::answer(const Request& request) {
  const std::scoped_lock lock(mutex_);
  const size_t mark = std::min(request.target.find('?'), request.target.size());
  const std::string path = percent_decode(request.target.substr(0, mark)).value();
  auto query = form_fields(request.target.substr(std::min(mark + 1, request.target.size())));
  const std::string key = path.starts_with("/pail/") ? path.substr(6) : "";
  if (!request.headers.contains("authorization")) {
    const bool may_read =
        request.method == "GET" && state_.lag-- <= 0 && allows_anyone("s3:GetObject", key);
    // Whoever may not list is not told what is missing.
    if (!may_read || !state_.objects.contains(key))
      return s3_error(403, "AccessDenied", "Access Denied");
  }
  if (query.contains("policy")) return answer_about_policy(request);
  if (query.contains("list-type")) return listing(query["prefix"]);
  if (key.empty()) return s3_error(501, "NotImplemented");
  if (request.method == "PUT") {
    state_.objects[key] = request.body;
    state_.types[key] = header_of(request, "content-type");
    return {200, {{"etag", "\"1\""}}};
  }
  if (request.method == "DELETE") {
    state_.objects.erase(key);
    return {204};
  }
  if (!state_.objects.contains(key)) return s3_error(404, "NoSuchKey");
  Reply reply{200, {{"content-type", state_.types[key]}}, state_.objects.at(key)};
  size_t first = 0;
  size_t last = 0;
  char dash = 0;
  std::istringstream range(header_of(request, "range"));
  if (!(range.ignore(6) >> first >> dash >> last)) return reply;
  if (first >= reply.body.size()) return s3_error(416, "InvalidRange");
  last = std::min(last, reply.body.size() - 1);
  reply.status = 206;
  reply.headers["content-range"] = fmt::format("bytes {}-{}/{}", first, last, reply.body.size());
  reply.body = reply.body.substr(first, last + 1 - first);
  return reply;
}

Reply ocs_reply(int status, const std::string& message, const std::string& data) {
  return {status,
          {{"content-type", "application/xml; charset=utf-8"}},
          fmt::format("<?xml version=\"1.0\"?>\n<ocs>\n <meta>\n  <status>{}</status>\n  "
                      "<statuscode>{}</statuscode>\n  <message>{}</message>\n </meta>\n "
                      "<data>{}</data>\n</ocs>\n",
                      status == 200 ? "ok" : "failure", status, message, data)};
}

AccountSpec ReplayedCloud::account(const std::string& name, const std::string& options) const {
  Address address = parse_address(login_.url);
  address.port = server_.port();
  address.path = fmt::format("{}/my files/{}", kUserFiles, name);
  return {name, format_address(address) + options, login_.secret};
}

std::filesystem::path ReplayedCloud::file(const std::string& path) const {
  return files_.storage().native() + std::string(kUserFiles) + path;
}

std::string ReplayedCloud::describe(int id) const {
  const CloudLink& link = state_.links.at(id);
  return fmt::format(
      "<id>{0}</id><share_type>3</share_type><permissions>{1}</permissions>"
      "<expiration>{2}</expiration><token>{3}</token><{4}>{5}</{4}><path>{6}</path>",
      id, link.permissions, link.expiration, link.token, state_.is_owncloud ? "name" : "label",
      link.label, link.path);
}

Reply ReplayedCloud::make_link(const Request& request) {
  if (header_of(request, "content-type") != "application/x-www-form-urlencoded")
    return ocs_reply(404, "Please specify a file or folder path");
  auto form = form_fields(request.body);
  if (!std::filesystem::exists(file(form["path"])))
    return ocs_reply(404, "Wrong path, file/folder does not exist");
  if (form["shareType"] != "3") return ocs_reply(400, "Unknown share type");
  const int id = ++last_id_;
  const bool expires = state_.has_default_expiry || state_.enforces_expiry;
  state_.links[id] = {form["path"], fmt::format("Token{}", id),
                      form[state_.is_owncloud ? "name" : "label"],
                      expires ? "2031-02-03 00:00:00" : "",
                      form.contains("permissions") ? std::stoi(form["permissions"]) : 31};
  return ocs_reply(200, "OK", describe(id));
}

Reply ReplayedCloud::answer_api(const Request& request, const std::string& rest) {
  const std::string login = parse_address(login_.url).user + ':' + login_.secret;
  // It does not say how to log in.
  if (header_of(request, "authorization") != "Basic " + to_base64(login))
    return ocs_reply(401, "Current user is not logged in");
  if (header_of(request, "ocs-apirequest") != "true")
    return {412, {}, R"({"message":"CSRF check failed"})"};
  if (state_.meddler) {
    if (const std::optional<Reply> reply = state_.meddler(request)) return *reply;
  }
  if (request.method == "POST") return make_link(request);
  if (request.method == "GET") {
    const std::string path = rest.empty() ? "" : form_fields(rest.substr(1)).at("path");
    if (!std::filesystem::exists(file(path)))
      return ocs_reply(404, "Wrong path, file/folder does not exist");
    std::string list = "<element><id>7</id><share_type>0</share_type><token/></element>";
    for (const auto& [id, link] : state_.links) {
      if (path.empty() || link.path == path) list += "<element>" + describe(id) + "</element>";
    }
    return ocs_reply(200, "OK", list);
  }
  const int id = std::stoi(rest.substr(1));
  if (!state_.links.contains(id)) return ocs_reply(404, "Wrong share ID, share does not exist");
  if (request.method == "DELETE") {
    state_.links.erase(id);
    return ocs_reply(200, "OK");
  }
  if (state_.enforces_expiry) return ocs_reply(400, "Expiration date is enforced");
  state_.links.at(id).expiration = form_fields(request.body).at("expireDate");
  return ocs_reply(200, "OK", describe(id));
}

Reply ReplayedCloud::answer_visitor(const Request& request, const std::string& rest) const {
  for (const auto& [id, link] : state_.links) {
    if (!rest.starts_with(link.token + '/')) continue;
    if (request.method != "GET") return {403};
    const std::filesystem::path path = file(link.path + rest.substr(link.token.size()));
    if (std::filesystem::is_regular_file(path)) return {.body = contents_of(path)};
  }
  return {404};
}

Reply ReplayedCloud::answer(const Request& request) {
  const std::string api = "/cloud/ocs/v2.php/apps/files_sharing/api/v1/shares";
  {
    const std::scoped_lock lock(mutex_);
    const std::string door =
        state_.is_owncloud ? "/cloud/remote.php/dav/public-files/" : "/cloud/public.php/dav/files/";
    if (request.target.starts_with(api))
      return answer_api(request, request.target.substr(api.size()));
    if (request.target.starts_with(door))
      return answer_visitor(request, request.target.substr(door.size()));
  }
  return forward(request, files_.port());
}

}  // namespace strew::test
