#include "cloud/address/address_options.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/address_text.h"
#include "cloud/address/auto_read.h"
#include "cloud/address/read_address.h"
#include "cloud/address/url_text.h"
#include "cloud/rclone/place.h"

namespace strew {
namespace {

constexpr uint64_t kSmallestMaxObject = 4 * kKiB;
constexpr const char* kAcceptsForm = "Write one or more of accepts=png,jpeg,mp3,text.";

/// Leaves readable what need not be escaped in an option.
std::string format_option(std::string_view value) {
  std::string text;
  for (const char c : value) {
    text += is_alphanumeric_or({&c, 1}, "/:@+") ? std::string(1, c) : percent_encode({&c, 1});
  }
  return text;
}

/// Exact, unlike `format_size`.
std::string format_limit(const std::optional<uint64_t>& bytes) {
  if (!bytes) return "";
  if (*bytes % kGiB == 0) return fmt::format("{}GiB", *bytes / kGiB);
  if (*bytes % kMiB == 0) return fmt::format("{}MiB", *bytes / kMiB);
  return std::to_string(*bytes);
}

void set_region(Address& address, const std::string& value) {
  if (address.kind != AccountKind::s3) refuse("only S3 accounts have a region", "Leave it out.");
  if (!is_alphanumeric_or(value, "-_.")) {
    refuse(quote(value) + " is not a region", "Write it like eu-central-1.");
  }
  address.region = value;
}

void set_addressing(Address& address, const std::string& value) {
  if (address.kind != AccountKind::s3) refuse("only S3 accounts have addressing=", "Leave it out.");
  const std::string style = ascii_lower(value);
  if (style != "virtual" && style != "path") {
    refuse(quote(value) + " is no way to address a bucket",
           "Write addressing=virtual or addressing=path.");
  }
  address.virtual_hosted = style == "virtual";
}

void set_session_token(Address& address, const std::string& value) {
  if (address.kind != AccountKind::s3)
    refuse("only S3 accounts have a session token", "Leave it out.");
  const std::string answer = ascii_lower(value);
  if (answer != "yes" && answer != "no") {
    refuse("a session token is a secret, and cannot be part of the address",
           "Write session-token=yes, and give the account's secret as SECRET_KEY:SESSION_TOKEN.");
  }
  address.has_session_token = answer == "yes";
}

/// The bucket becomes the first part of a host name.
void check_virtual_host(const Address& address) {
  if (address.host.find(':') != std::string::npos ||
      address.host.find_first_not_of("0123456789.") == std::string::npos) {
    refuse("addressing=virtual needs a host name, and the address has an IP address",
           "Leave it out.");
  }
  for (const std::string& path : {address.path, address.shared}) {
    const std::string bucket = path.empty() ? "" : std::string(split(path, '/').front());
    if (bucket == ascii_lower(bucket) && is_alphanumeric_or(bucket, "-.")) continue;
    refuse(fmt::format("the bucket {} cannot be part of a host name", quote(bucket)),
           "Leave out addressing=virtual, or use only small letters, digits, '-' and '.'.");
  }
}

void set_quota(Address& address, const std::string& value) {
  address.quota = parse_size(value);
  if (address.quota == 0U) refuse("the quota is zero", "Leave it out if there is no limit.");
}

void set_max_object(Address& address, const std::string& value) {
  address.wrapping.max_object = parse_size(value);
  if (address.wrapping.max_object < kSmallestMaxObject) {
    refuse(fmt::format("max-object must be at least {}", format_size(kSmallestMaxObject)),
           "Write it with its unit, like max-object=5MiB.");
  }
}

/// By its name, its extension or its content type.
CarrierKind carrier_called(std::string_view word) {
  for (const CarrierNames& carrier : kCarriers) {
    const std::string_view bare = word.substr(word.starts_with('.') ? 1 : 0);
    if (bare == carrier.name || bare == carrier.extension.substr(1) ||
        word == carrier.content_type) {
      return carrier.kind;
    }
  }
  refuse("there is no carrier for " + quote(word), kAcceptsForm);
}

void set_accepts(Address& address, const std::string& value) {
  std::string words = ascii_lower(value);
  std::ranges::replace_if(
      words, [](char c) { return c == ' ' || c == ';' || c == '+'; }, ',');
  std::set<CarrierKind> kinds;
  for (const std::string_view word : split(words, ',')) kinds.insert(carrier_called(word));
  if (kinds.empty()) refuse("the option 'accepts' names no kind of file", kAcceptsForm);
  address.wrapping.accepts.assign(kinds.begin(), kinds.end());
}

std::string format_accepts(const Address& address) {
  std::string text;
  for (const CarrierKind kind : address.wrapping.accepts) {
    text.append(text.empty() ? "" : ",").append(names_of(kind).name);
  }
  return text;
}

void set_ca(Address& address, const std::string& value) {
  if (!address.tls && address.kind != AccountKind::imap) {
    refuse("the option 'ca' needs an https address", "Use https or leave it out.");
  }
  address.ca_file = absolute_path(value);
}

void set_shared(Address& address, const std::string& value) {
  const auto path_of = address.kind == AccountKind::rclone ? rclone_path : remote_path;
  address.shared = address.kind == AccountKind::folder ? absolute_path(value) : path_of(value);
  if (address.shared.empty()) refuse("the option 'shared' names no folder", "Give its path.");
}

std::string format_shared(const Address& address) {
  const bool prefixed = address.kind == AccountKind::rclone && address.shared.size() > 1;
  return format_option(std::string_view(address.shared).substr(prefixed ? 1 : 0));
}

void set_read(Address& address, const std::string& value) {
  address.auto_read = ascii_lower(trimmed(value)) == "auto";
  if (!address.auto_read) address.read = format_read_address(parse_read_address(value));
}

std::string format_read(const Address& address) {
  return address.auto_read ? "auto" : format_option(address.read);
}

struct AddressOption {
  std::string_view name;
  void (*set)(Address&, const std::string& value);
  /// Empty if the option is not set.
  std::string (*format)(const Address&);
};

/// In the order in which they are written.
constexpr std::array kAddressOptions = {
    AddressOption{"region", set_region, [](const Address& a) { return a.region; }},
    AddressOption{"addressing", set_addressing,
                  [](const Address& a) { return std::string(a.virtual_hosted ? "virtual" : ""); }},
    AddressOption{"session-token", set_session_token,
                  [](const Address& a) { return std::string(a.has_session_token ? "yes" : ""); }},
    AddressOption{"quota", set_quota, [](const Address& a) { return format_limit(a.quota); }},
    AddressOption{"max-object", set_max_object,
                  [](const Address& a) { return format_limit(a.wrapping.max_object); }},
    AddressOption{"accepts", set_accepts, format_accepts},
    AddressOption{
        "cover",
        [](Address& a, const std::string& value) { a.wrapping.cover = absolute_path(value); },
        [](const Address& a) { return format_option(a.wrapping.cover); }},
    AddressOption{
        "ca", set_ca,
        [](const Address& a) { return percent_encode_path(a.ca_file.value_or("").native()); }},
    AddressOption{"shared", set_shared, format_shared},
    AddressOption{"read", set_read, format_read},
};

const AddressOption& option_called(const Address& address, const std::string& key) {
  std::string name(trimmed(key));
  std::ranges::replace(name, '_', '-');
  const auto* found = std::ranges::find(kAddressOptions, name, &AddressOption::name);
  if (found != kAddressOptions.end()) return *found;
  std::string next_step = "The options are";
  for (const AddressOption& option : kAddressOptions)
    next_step += fmt::format(" {}=,", option.name);
  next_step.back() = '.';
  if (!address.read.empty()) next_step += " Write an '&' inside the read= address as %26.";
  if (address.kind == AccountKind::folder) {
    next_step += " If the '?' is part of the folder's name, end the path with a slash.";
  }
  refuse("unknown option " + quote(key), next_step);
}

}  // namespace

void read_options(Address& address, std::string_view query) {
  std::set<std::string_view> seen;
  for (const std::string_view text : split(query, '&')) {
    const size_t equals = std::min(text.find('='), text.size());
    const AddressOption& option = option_called(address, ascii_lower(text.substr(0, equals)));
    const std::string label = "option " + quote(option.name);
    if (equals + 1 >= text.size()) {
      refuse(fmt::format("the {} has no value", label), "Write it as NAME=VALUE.");
    }
    if (!seen.insert(option.name).second) {
      refuse(fmt::format("the {} is given twice", label), "Keep one.");
    }
    option.set(address, decode_part(text.substr(equals + 1), label));
  }
  if (address.virtual_hosted) check_virtual_host(address);
  if (address.auto_read) check_auto_read(address);
  const Wrapping& wrapping = address.wrapping;
  if (!wrapping.cover.empty() && std::ranges::none_of(wrapping.accepts, is_picture)) {
    refuse("the option 'cover' needs accepts= with png or jpeg",
           "Add accepts=png,jpeg, or leave cover= out.");
  }
}

std::string format_options(const Address& address) {
  std::string options;
  for (const AddressOption& option : kAddressOptions) {
    const std::string value = option.format(address);
    if (value.empty()) continue;
    options += fmt::format("{}{}={}", options.empty() ? '?' : '&', option.name, value);
  }
  return options;
}

size_t find_path_options(std::string_view text) {
  size_t mark = std::string_view::npos;
  for (const char* option : {"?read=", "&read=", "?shared=", "&shared=", "?cover=", "&cover="}) {
    const size_t at = text.find(option);
    if (at != std::string_view::npos) mark = std::min(mark, text.rfind('?', at));
  }
  return mark;
}

}  // namespace strew
