#include "cloud/address/read_address.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/url_text.h"

namespace strew {
namespace {

constexpr size_t kLongestReadUrl = 2048;
constexpr std::string_view kWebScheme = "dav+";

[[noreturn]] void refuse_read_address(const std::string& cause) {
  throw Error(Fault::invalid, "the read address " + cause,
              "Write read=auto, read=https://HOST/PATH, read=s3+https://KEY_ID@HOST/BUCKET/PREFIX "
              "or read=folder.");
}

Address parse_place(const std::string& url) {
  try {
    return parse_address(url);
  } catch (const Error& error) {
    if (std::string_view(error.what()).find("password") == std::string_view::npos) {
      throw error.within("the read address");
    }
    throw Error(Fault::invalid, "the read address holds a password",
                Advice::about(NextStep::give_secret_apart, "STREW_READ_SECRET_<NAME>")
                    .then("Write a colon that is part of the login as %253A."));
  }
}

}  // namespace

ReadAddress parse_read_address(std::string_view url) {
  url = trimmed(url);
  if (url.size() > kLongestReadUrl) refuse_read_address("is too long");
  if (ascii_lower(url) == "folder") return {};
  if (ascii_lower(url).starts_with(kWebScheme)) url.remove_prefix(kWebScheme.size());
  const std::string scheme = ascii_lower(url.substr(0, url.find("://")));
  const size_t mark = std::min(url.find('?'), url.size());
  const std::string_view query = url.substr(std::min(mark + 1, url.size()));
  // Options such as ca= name local files, so only these two ever reach `parse_address`.
  if (scheme == "s3+http" || scheme == "s3+https") {
    for (const std::string_view option : split(query, '&')) {
      if (option.starts_with("region=") || option.starts_with("addressing=")) continue;
      refuse_read_address("has another option than region= and addressing=");
    }
    return {parse_place(std::string(url))};
  }
  if (scheme != "http" && scheme != "https") refuse_read_address("is of no known kind");
  if (!is_alphanumeric_or(query, "-._~%!$&'()*+,;=:@/?")) {
    refuse_read_address("has a character in its query that a URL cannot hold");
  }
  return {parse_place(std::string(kWebScheme).append(url.substr(0, mark))), std::string(query)};
}

std::string format_read_address(const ReadAddress& address) {
  if (address.place.kind == AccountKind::folder) return "folder";
  std::string url = format_address(address.place);
  if (address.place.kind == AccountKind::s3) return url;
  return url.substr(kWebScheme.size()) + (address.query.empty() ? "" : '?' + address.query);
}

ReadAddress read_address_of(const Address& account) {
  ReadAddress read = parse_read_address(account.read);
  const std::string& host = read.place.host;
  if (host == account.host || (account.virtual_hosted && host.ends_with('.' + account.host)))
    read.place.ca_file = account.ca_file;
  return read;
}

bool needs_read_secret(const Address& account) {
  return !account.read.empty() && parse_read_address(account.read).place.needs_secret();
}

std::string read_secret_variable(std::string_view name) {
  return secret_variable(name).insert(std::string_view("STREW_").size(), "READ_");
}

Address shared_place_of(const Address& account) {
  Address place = account;
  place.path = account.shared.empty() ? account.path + "/shared" : account.shared;
  place.read.clear();
  place.auto_read = false;
  place.shared.clear();
  return place;
}

}  // namespace strew
