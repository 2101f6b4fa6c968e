#include "cloud/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "cloud/read_address.h"
#include "cloud/url_text.h"

// A mistyped address may hold a password, so messages quote only parts that cannot be one.
namespace strew {
namespace {

namespace fs = std::filesystem;

constexpr size_t kNowhere = std::string_view::npos;
constexpr size_t kLongestName = 64;
constexpr size_t kLongestUrl = 4096;
constexpr const char* kForms =
    "Write /some/folder, dav+https://USER@HOST/PATH or s3+https://KEY_ID@HOST/BUCKET/PREFIX.";

[[noreturn]] void refuse(const std::string& cause, const std::string& next_step) {
  throw Error(Fault::invalid, cause, next_step);
}

[[noreturn]] void refuse_password(std::string_view variable) {
  refuse("the address holds a password",
         fmt::format("Leave it out, and type it at the prompt or set {}. Write a colon that is "
                     "part of the login as %3A.",
                     variable));
}

uint16_t default_port(const Address& address) { return address.tls ? 443 : 80; }

bool has_control_character(std::string_view text) {
  return std::ranges::any_of(text, [](uint8_t c) { return c < 0x20 || c == 0x7F; });
}

std::string decode(std::string_view text, std::string_view part) {
  const std::optional<std::string> decoded = percent_decode(text);
  if (!decoded) {
    refuse(fmt::format("the {} has a '%' without two hexadecimal digits after it", part),
           "Write a percent sign as %25.");
  }
  if (has_control_character(*decoded)) {
    refuse(fmt::format("the {} has a control character", part), "Remove it.");
  }
  return *decoded;
}

/// A shell does not expand the tilde in every `NAME=~/dir`, and never in an option.
fs::path expand_home(std::string_view path) {
  if (path != "~" && !path.starts_with("~/")) return path;
  const char* home = secure_getenv("HOME");
  if (home == nullptr || *home == '\0') {
    refuse("'~' cannot be expanded because HOME is not set", "Write the path in full.");
  }
  return home + std::string(path.substr(1));
}

std::string absolute_path(std::string_view typed) {
  std::error_code error;
  fs::path path = fs::absolute(expand_home(typed), error);
  // After a symbolic link, ".." does not undo the name before it.
  if (!error && std::find(path.begin(), path.end(), "..") != path.end()) {
    path = fs::weakly_canonical(path, error);
  }
  if (error) {
    refuse(fmt::format("cannot tell where {} is: {}", quote(typed), error.message()),
           "Write the path in full.");
  }
  path = path.lexically_normal();
  return path.has_filename() ? path : path.parent_path();
}

std::string remote_path(std::string_view decoded) {
  std::string path;
  for (const std::string_view part : split(decoded, '/')) {
    if (part == "." || part == "..") refuse("the path has '.' or '..' in it", "Write it in full.");
    path += fmt::format("/{}", part);
  }
  return path;
}

void set_option(Address& address, const std::string& key, const std::string& value) {
  if (key == "quota") {
    address.quota = parse_size(value);
    if (address.quota == 0U) refuse("the quota is zero", "Leave it out if there is no limit.");
  } else if (key == "region") {
    if (address.kind != AccountKind::s3) refuse("only S3 accounts have a region", "Leave it out.");
    if (!is_alphanumeric_or(value, "-_.")) {
      refuse(quote(value) + " is not a region", "Write it like eu-central-1.");
    }
    address.region = value;
  } else if (key == "read") {
    address.read = format_read_address(parse_read_address(value));
  } else if (key == "shared") {
    address.shared =
        address.kind == AccountKind::folder ? absolute_path(value) : remote_path(value);
    if (address.shared.empty()) refuse("the option 'shared' names no folder", "Give its path.");
  } else {
    if (!address.tls)
      refuse("the option 'ca' needs an https address", "Use https or leave it out.");
    address.ca_file = absolute_path(value);
  }
}

void check_option_name(const Address& address, const std::string& key) {
  if (key == "quota" || key == "region" || key == "ca" || key == "read" || key == "shared") return;
  if (key == "accepts" || key == "max-object" || key == "cover") {
    refuse(fmt::format("the option {} is not supported by this version of strew", quote(key)),
           "Leave it out.");
  }
  std::string next_step = "The options are quota=, region=, ca=, read= and shared=.";
  if (!address.read.empty()) next_step += " Write an '&' inside the read= address as %26.";
  if (address.kind == AccountKind::folder) {
    next_step += " If the '?' is part of the folder's name, end the path with a slash.";
  }
  refuse("unknown option " + quote(key), next_step);
}

void read_options(Address& address, std::string_view query) {
  std::set<std::string> seen;
  for (const std::string_view option : split(query, '&')) {
    const size_t equals = std::min(option.find('='), option.size());
    const std::string key = ascii_lower(option.substr(0, equals));
    check_option_name(address, key);
    if (equals + 1 >= option.size()) {
      refuse(fmt::format("the option {} has no value", quote(key)), "Write it as NAME=VALUE.");
    }
    if (!seen.insert(key).second) {
      refuse(fmt::format("the option {} is given twice", quote(key)), "Keep one.");
    }
    set_option(address, key, decode(option.substr(equals + 1), "option " + quote(key)));
  }
}

/// Where options start that hold a URL or a path, which may well have a '?' or a final slash.
size_t find_sharing_options(std::string_view text) {
  size_t mark = kNowhere;
  for (const char* option : {"?read=", "&read=", "?shared=", "&shared="}) {
    const size_t at = text.find(option);
    if (at != kNowhere) mark = std::min(mark, text.rfind('?', at));
  }
  return mark;
}

/// In a plain path nothing is escaped, and only a final `?word=...` is taken for options.
Address parse_plain_path(std::string_view text) {
  Address address;
  const size_t sharing = find_sharing_options(text);
  const size_t mark = std::min(sharing, text.rfind('?'));
  const size_t equals = text.find('=', mark);
  if (equals != kNowhere && (mark == sharing || !text.ends_with('/')) &&
      is_alphanumeric_or(text.substr(mark + 1, equals - mark - 1), "-")) {
    read_options(address, text.substr(mark + 1));
    text = text.substr(0, mark);
  }
  if (text.empty()) refuse("the address is empty", kForms);
  address.path = absolute_path(text);
  return address;
}

/// `rest` is what follows "file:".
Address parse_file_url(std::string_view rest) {
  if (ascii_lower(rest).starts_with("//localhost/")) {
    rest.remove_prefix(std::string_view("//localhost").size());
  } else if (rest.starts_with("//")) {
    rest.remove_prefix(2);
  }
  if (!rest.starts_with('/')) {
    refuse("a file URL needs an absolute path on this machine", "Write file:///some/folder.");
  }
  Address address;
  const size_t mark = std::min(rest.find('?'), rest.size());
  address.path = absolute_path(decode(rest.substr(0, mark), "path"));
  if (mark < rest.size()) read_options(address, rest.substr(mark + 1));
  return address;
}

/// Takes the host from the front of `text` and returns the rest.
std::string_view read_host(Address& address, std::string_view text) {
  if (text.starts_with('[')) {
    const size_t close = text.find(']');
    address.host = ascii_lower(text.substr(1, close - 1));
    in6_addr parsed{};
    if (close == kNowhere || inet_pton(AF_INET6, address.host.c_str(), &parsed) != 1) {
      refuse("the host in brackets is not an IPv6 address", "Write it like [2001:db8::1].");
    }
    return text.substr(close + 1);
  }
  if (std::ranges::count(text, ':') > 1) {
    refuse("the host has more than one colon", "Put an IPv6 address in brackets: [2001:db8::1].");
  }
  address.host = ascii_lower(text.substr(0, text.find(':')));
  if (address.host.empty()) refuse("the address has no host", kForms);
  if (!is_alphanumeric_or(address.host, "-._")) {
    refuse(quote(address.host) + " is not a host name",
           "Use letters, digits, '-' and '.', and the xn-- form of an international name.");
  }
  return text.substr(address.host.size());
}

void read_port(Address& address, std::string_view text) {
  address.port = default_port(address);
  if (text.empty()) return;
  const uint64_t port = text.starts_with(':') ? parse_decimal(text.substr(1)).value_or(0) : 0;
  if (port == 0 || port > UINT16_MAX) {
    refuse("the port is not a number from 1 to 65535", "Write HOST:PORT, or leave the port out.");
  }
  address.port = static_cast<uint16_t>(port);
}

/// Also finds one that has an unescaped '/' or '?' in it, and so seems to end the host.
bool holds_password(std::string_view rest) {
  const size_t at = rest.find('@');
  const size_t colon = rest.find(':');
  const size_t end = std::min(rest.find_first_of("/?"), rest.size());
  if (at == kNowhere || colon >= end) return false;
  if (const size_t last = rest.rfind('@', end); last != kNowhere && colon < last) return true;
  const size_t bracket = rest.find('[');
  return rest.find('@', end) != kNowhere && bracket > colon &&
         !parse_decimal(rest.substr(colon + 1, end - colon - 1));
}

/// `rest` is what follows "://".
void read_remote(Address& address, std::string_view rest) {
  if (rest.find('#') != kNowhere) refuse("the address has a '#' in it", "Write it as %23.");
  const size_t mark = std::min(rest.find('?'), rest.size());
  const size_t slash = std::min(rest.find('/'), mark);
  std::string_view authority = rest.substr(0, slash);
  // The last one, since logins are often mail addresses.
  if (const size_t at = authority.rfind('@'); at != kNowhere) {
    address.user = decode(authority.substr(0, at), "login");
    authority.remove_prefix(at + 1);
  }
  read_port(address, read_host(address, authority));
  address.path = remote_path(decode(rest.substr(slash, mark - slash), "path"));
  if (mark < rest.size()) read_options(address, rest.substr(mark + 1));
  if (address.kind != AccountKind::s3) return;
  constexpr const char* kS3Form = "Write s3+https://KEY_ID@HOST/BUCKET/PREFIX.";
  if (address.path.empty()) refuse("the address names no bucket", kS3Form);
  if (address.user.empty()) refuse("the address has no key id", kS3Form);
}

[[noreturn]] void refuse_scheme(const std::string& scheme) {
  if (scheme == "http" || scheme == "https") {
    refuse(fmt::format("{}:// does not say which protocol the service speaks", scheme),
           fmt::format("Write dav+{0}:// for WebDAV or s3+{0}:// for S3.", scheme));
  }
  if (scheme == "imap" || scheme == "imaps" || scheme == "rclone") {
    refuse(fmt::format("{}: accounts are not supported by this version of strew", scheme), kForms);
  }
  refuse("unknown kind of address " + quote(scheme + ":"),
         fmt::format("{} Put ./ before a folder that has a colon in its name.", kForms));
}

Address parse_url(std::string_view url, std::string_view variable) {
  if (url.size() > kLongestUrl) {
    refuse(fmt::format("the address is longer than {} bytes", kLongestUrl), kForms);
  }
  if (has_control_character(url)) refuse("the address has a control character", "Remove it.");
  const size_t end = std::min(url.find_first_of(":/"), url.size());
  const std::string scheme = ascii_lower(trimmed(url.substr(0, end)));
  const std::string_view rest = url.substr(end);
  const bool s3 = scheme == "s3+http" || scheme == "s3+https";
  if (!s3 && scheme != "dav+http" && scheme != "dav+https") {
    const bool is_url = rest.starts_with(':') && is_alphanumeric_or(scheme, "+-.@");
    if (!is_url) return parse_plain_path(url);
    if (scheme == "file") return parse_file_url(rest.substr(1));
    refuse_scheme(scheme);
  }
  if (!rest.starts_with("://")) refuse(fmt::format("'://' must follow {}", quote(scheme)), kForms);
  if (holds_password(rest.substr(3))) refuse_password(variable);
  Address address{.kind = s3 ? AccountKind::s3 : AccountKind::dav, .tls = scheme.ends_with('s')};
  read_remote(address, trimmed(rest.substr(3)));
  return address;
}

std::string format_place(const Address& address) {
  if (address.kind == AccountKind::folder) {
    if (address.path.find('?') == kNowhere) return address.path;
    return "file://" + percent_encode_path(address.path);
  }
  return fmt::format("{}+{}://{}{}{}{}", address.kind == AccountKind::s3 ? "s3" : "dav",
                     address.tls ? "https" : "http", percent_encode(address.user),
                     address.user.empty() ? "" : "@", authority_of(address),
                     percent_encode_path(address.path));
}

/// Leaves readable what need not be escaped in an option.
std::string format_option(std::string_view value) {
  std::string text;
  for (const char c : value) {
    text += is_alphanumeric_or({&c, 1}, "/:@+") ? std::string(1, c) : percent_encode({&c, 1});
  }
  return text;
}

/// Exact, unlike `format_size`.
std::string format_quota(uint64_t bytes) {
  if (bytes % kGiB == 0) return fmt::format("{}GiB", bytes / kGiB);
  if (bytes % kMiB == 0) return fmt::format("{}MiB", bytes / kMiB);
  return std::to_string(bytes);
}

}  // namespace

AccountSpec parse_account_argument(std::string_view argument) {
  const size_t equals = argument.find('=');
  const std::string name(argument.substr(0, equals));
  if (equals == kNowhere || name.empty() || name.find_first_of(":/?") != kNowhere) {
    refuse("an account is given without a name",
           "Write NAME=ADDRESS, such as disk=/mnt/disk/strew.");
  }
  if (name.size() > kLongestName || !is_alphanumeric_or(name, "_-.")) {
    refuse(quote(name) + " cannot be an account's name",
           fmt::format("Use 1 to {} ASCII letters, digits, '_', '-' and '.'.", kLongestName));
  }
  try {
    const Address address = parse_url(argument.substr(equals + 1), secret_variable(name));
    return {.name = name, .url = format_address(address)};
  } catch (const Error& error) {
    throw error.within("account " + quote(name));
  }
}

std::string secret_variable(std::string_view name) {
  std::string variable = "STREW_SECRET_";
  for (const char c : name) {
    variable += is_alphanumeric_or({&c, 1}, "") ? static_cast<char>(std::toupper(c)) : '_';
  }
  return variable;
}

Address parse_address(std::string_view url) { return parse_url(url, "STREW_SECRET_<NAME>"); }

std::string format_address(const Address& address) {
  std::string options;
  if (!address.region.empty()) options += "&region=" + address.region;
  if (address.quota) options += "&quota=" + format_quota(*address.quota);
  if (address.ca_file) options += "&ca=" + percent_encode_path(address.ca_file->native());
  if (!address.shared.empty()) options += "&shared=" + format_option(address.shared);
  if (!address.read.empty()) options += "&read=" + format_option(address.read);
  if (!options.empty()) options[0] = '?';
  return format_place(address) + options;
}

std::string authority_of(const Address& address) {
  std::string host = address.host.find(':') == kNowhere ? address.host : '[' + address.host + ']';
  if (address.port == default_port(address)) return host;
  return fmt::format("{}:{}", host, address.port);
}

std::string_view kind_name(AccountKind kind) {
  if (kind == AccountKind::folder) return "folder";
  return kind == AccountKind::s3 ? "s3" : "webdav";
}

}  // namespace strew
