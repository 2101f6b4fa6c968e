#include "cloud/address/address.h"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/address_options.h"
#include "cloud/address/address_text.h"
#include "cloud/address/url_text.h"
#include "cloud/rclone/place.h"

// A mistyped address may hold a password, so messages quote only parts that cannot be one.
namespace strew {
namespace {

constexpr size_t kNowhere = std::string_view::npos;
constexpr size_t kLongestName = 64;
constexpr size_t kLongestUrl = 4096;
constexpr const char* kForms =
    "Write /some/folder, dav+https://USER@HOST/PATH, s3+https://KEY_ID@HOST/BUCKET/PREFIX, "
    "imaps://USER@HOST/MAILBOX or rclone:REMOTE:PATH.";

[[noreturn]] void refuse_password(std::string_view variable) {
  refuse("the address holds a password",
         Advice::about(NextStep::give_secret_apart, std::string(variable))
             .then("Write a colon that is part of the login as %3A."));
}

uint16_t default_port(const Address& address) {
  if (address.kind == AccountKind::imap) return address.tls ? 993 : 143;
  return address.tls ? 443 : 80;
}

/// In a plain path nothing is escaped, and only a final `?word=...` is taken for options.
size_t find_plain_options(std::string_view text) {
  const size_t with_path = find_path_options(text);
  const size_t mark = std::min(with_path, text.rfind('?'));
  const size_t equals = text.find('=', mark);
  const bool found = equals != kNowhere && (mark == with_path || !text.ends_with('/')) &&
                     is_alphanumeric_or(text.substr(mark + 1, equals - mark - 1), "-_");
  return found ? mark : kNowhere;
}

Address parse_plain_path(std::string_view text) {
  Address address;
  const size_t mark = find_plain_options(text);
  if (mark == 0 || text.empty()) refuse("the address is empty", kForms);
  address.path = absolute_path(text.substr(0, mark));
  if (mark != kNowhere) {
    if (find_plain_options(text.substr(0, mark)) != kNowhere) {
      refuse("the address has a second '?' among its options",
             "Join options with '&'. If the first is part of the folder's name, write a file:// "
             "address, with %3F for it.");
    }
    read_options(address, text.substr(mark + 1));
  }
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
  address.path = absolute_path(decode_part(rest.substr(0, mark), "path"));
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

void check_mailbox(const Address& address) {
  constexpr const char* kImapForm = "Write imaps://USER@HOST/MAILBOX, such as .../strew.";
  if (address.path.empty()) refuse("the address names no mailbox", kImapForm);
  if (address.user.empty()) refuse("the address has no user name", kImapForm);
  if (!is_utf8(address.path)) refuse("the mailbox's name is not UTF-8", kImapForm);
  if (address.wrapping.max_object.value_or(kGiB) < 8 * kKiB) {
    refuse("a mailbox's max-object is for a whole message, and must be at least 8 KiB",
           "Write the provider's limit, like max-object=20MB.");
  }
  if (address.has_read_access() || !address.shared.empty()) {
    refuse("a mailbox cannot hold shares, since others could only read it with its password",
           "Leave out read= and shared=, and give them to an account of another kind.");
  }
}

/// `rest` is what follows "://".
void read_remote(Address& address, std::string_view rest) {
  if (rest.find('#') != kNowhere) refuse("the address has a '#' in it", "Write it as %23.");
  const size_t mark = std::min(rest.find('?'), rest.size());
  const size_t slash = std::min(rest.find('/'), mark);
  std::string_view authority = rest.substr(0, slash);
  // The last one, since logins are often mail addresses.
  if (const size_t at = authority.rfind('@'); at != kNowhere) {
    address.user = decode_part(authority.substr(0, at), "login");
    authority.remove_prefix(at + 1);
  }
  read_port(address, read_host(address, authority));
  address.path = remote_path(decode_part(rest.substr(slash, mark - slash), "path"));
  if (mark < rest.size()) read_options(address, rest.substr(mark + 1));
  if (address.kind == AccountKind::imap) check_mailbox(address);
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
  refuse("unknown kind of address " + quote(scheme + ":"),
         fmt::format(
             "{} Put rclone: before a remote, and ./ before a folder that has a colon in its name.",
             kForms));
}

std::optional<AccountKind> server_kind_of(std::string_view scheme) {
  if (scheme.ends_with('s')) scheme.remove_suffix(1);
  if (scheme == "s3+http") return AccountKind::s3;
  if (scheme == "dav+http") return AccountKind::dav;
  return scheme == "imap" ? std::optional(AccountKind::imap) : std::nullopt;
}

Address parse_url(std::string_view url, std::string_view variable) {
  if (url.size() > kLongestUrl) {
    refuse(fmt::format("the address is longer than {} bytes", kLongestUrl), kForms);
  }
  if (has_control_character(url)) refuse("the address has a control character", "Remove it.");
  const size_t end = std::min(url.find_first_of(":/"), url.size());
  const std::string scheme = ascii_lower(trimmed(url.substr(0, end)));
  const std::string_view rest = url.substr(end);
  const std::optional<AccountKind> kind = server_kind_of(scheme);
  if (!kind || (kind == AccountKind::imap && !rest.starts_with(':'))) {
    const bool is_url = rest.starts_with(':') && is_alphanumeric_or(scheme, "+-.@");
    if (!is_url) return parse_plain_path(url);
    if (scheme == "file") return parse_file_url(rest.substr(1));
    if (scheme == "rclone") return parse_rclone_address(trimmed(rest.substr(1)));
    refuse_scheme(scheme);
  }
  if (!rest.starts_with("://")) refuse(fmt::format("'://' must follow {}", quote(scheme)), kForms);
  if (holds_password(rest.substr(3))) refuse_password(variable);
  Address address{.kind = *kind, .tls = scheme.ends_with('s')};
  read_remote(address, trimmed(rest.substr(3)));
  return address;
}

std::string format_place(const Address& address) {
  if (address.kind == AccountKind::folder) {
    if (address.path.find('?') == kNowhere) return address.path;
    return "file://" + percent_encode_path(address.path);
  }
  if (address.kind == AccountKind::rclone) {
    const std::string path = rclone_place_of(address).substr(address.host.size() + 1);
    return fmt::format("rclone:{}:{}", address.host, percent_encode_path(path));
  }
  const char* scheme = address.kind == AccountKind::s3 ? "s3+http" : "dav+http";
  return fmt::format("{}{}://{}{}{}{}", address.kind == AccountKind::imap ? "imap" : scheme,
                     address.tls ? "s" : "", percent_encode(address.user),
                     address.user.empty() ? "" : "@", authority_of(address),
                     percent_encode_path(address.path));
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
  return format_place(address) + format_options(address);
}

std::string authority_of(const Address& address) {
  std::string host = address.host.find(':') == kNowhere ? address.host : '[' + address.host + ']';
  if (address.port == default_port(address)) return host;
  return fmt::format("{}:{}", host, address.port);
}

std::string_view kind_name(AccountKind kind) {
  if (kind == AccountKind::folder) return "folder";
  if (kind == AccountKind::imap) return "mailbox";
  if (kind == AccountKind::rclone) return "rclone";
  return kind == AccountKind::s3 ? "s3" : "webdav";
}

CarrierKind cheapest_carrier(const Wrapping& wrapping) {
  const std::vector<CarrierKind>& kinds = wrapping.accepts;
  const auto found = std::ranges::find_if(
      kinds, [&](CarrierKind kind) { return wrapping.cover.empty() || is_picture(kind); });
  return found == kinds.end() ? CarrierKind::raw : *found;
}

}  // namespace strew
