#include "http/login.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/base64.h"
#include "crypto/hash.h"
#include "crypto/md5.h"
#include "http/syntax.h"

namespace strew::http {
namespace {

constexpr std::string_view kRealm = "strew";
constexpr size_t kMostNonces = 4096;
constexpr size_t kSerialDigits = 16;

/// Windows puts its domain or machine before the name.
bool is_our_user(std::string_view name) { return name.substr(name.rfind('\\') + 1) == kUserName; }

/// Reads `name=value, name="value"`. Some clients escape a backslash inside quotes and some do
/// not, so a value that holds one is given in both readings.
std::multimap<std::string, std::string> parse_parameters(std::string_view text) {
  std::multimap<std::string, std::string> parameters;
  for (size_t equals = text.find('='); equals != text.npos; equals = text.find('=')) {
    const std::string name = to_lower(trim(text.substr(0, equals)));
    text = trim(text.substr(equals + 1));
    size_t end = 0;
    if (text.starts_with('"')) {
      std::string unescaped;
      for (end = 1; end < text.size() && text[end] != '"'; ++end) {
        if (text[end] == '\\' && end + 1 < text.size()) ++end;
        unescaped += text[end];
      }
      parameters.emplace(name, unescaped);
      if (unescaped.size() != end - 1) parameters.emplace(name, text.substr(1, end - 1));
    } else {
      parameters.emplace(name, trim(text.substr(0, text.find(','))));
    }
    text.remove_prefix(std::min(text.find(',', end), text.size()));
    skip(text, ",");
  }
  return parameters;
}

std::string_view value_of(const std::multimap<std::string, std::string>& parameters,
                          const std::string& name) {
  const auto [first, end] = parameters.equal_range(name);
  return first == end ? std::string_view() : first->second;
}

/// Clients differ in how they spell the target that they sign, and in whether with its query.
bool names_target(std::string_view uri, const Request& request) {
  if (uri == request.target) return true;
  try {
    return Url::parse(uri).names == request.url.names;
  } catch (const HttpError&) {
    return false;
  }
}

}  // namespace

std::string Nonces::nonce_of(uint64_t serial) const {
  const Bytes bytes = to_big_endian(serial);
  return to_hex(bytes) + to_hex(hmac_sha256(key_.view(), bytes).view().substr(0, 16));
}

std::string Nonces::issue() {
  const std::scoped_lock lock(mutex_);
  return nonce_of(++last_serial_);
}

bool Nonces::spend(std::string_view nonce, uint64_t count) {
  const uint64_t serial = parse_number(nonce.substr(0, kSerialDigits), 16).value_or(0);
  if (!same_secret(nonce, nonce_of(serial))) return false;

  const std::scoped_lock lock(mutex_);
  if (serial <= last_forgotten_) return false;
  Counts& counts = counts_[serial];
  if (count > counts.highest) counts.used <<= count - std::exchange(counts.highest, count);
  const uint64_t age = counts.highest - count;
  if (age >= counts.used.size() || counts.used[age]) return false;
  counts.used.set(age);
  if (counts_.size() > kMostNonces) last_forgotten_ = counts_.extract(counts_.begin()).key();
  return true;
}

Login::Login(std::string password, Clock& clock)
    : password_(std::move(password)), throttle_(clock) {
  if (password_.empty()) {
    throw Error(Fault::invalid, "the server's password is empty", NextStep::use_own_password);
  }
}

void Login::require(const Request& request) {
  const std::string field = request.headers.find("Authorization").value_or("");
  std::string_view credentials = field;
  if (skip(credentials, "Basic ")) {
    if (judge(request.peer, [&] { return is_right_basic(credentials); })) return;
  } else if (skip(credentials, "Digest ")) {
    const Parameters parameters = parse_parameters(credentials);
    if (judge(request.peer, [&] { return is_right_digest(request, parameters); })) {
      const uint64_t count = parse_number(value_of(parameters, "nc"), 16).value_or(0);
      if (nonces_.spend(value_of(parameters, "nonce"), count)) return;
      throw challenge(true);
    }
  }
  throw challenge(false);
}

bool Login::accepts(Peer& peer, std::string_view password) {
  return judge(peer, [&] { return is_right_password(password); });
}

bool Login::is_right_password(std::string_view password) const {
  return same_secret(sha256(password).view(), sha256(password_).view());
}

bool Login::judge(Peer& peer, const std::function<bool()>& is_right) {
  // A mounted drive is not slowed by another program's wrong password.
  if (std::exchange(peer.knows_password, false)) {
    peer.knows_password = is_right();
    if (!peer.knows_password) throttle_.note_failure(peer.network);
  } else {
    peer.knows_password = throttle_.attempt(peer.network, is_right);
  }
  return peer.knows_password;
}

bool Login::is_right_basic(std::string_view encoded) const {
  const Bytes pair = from_base64(trim(encoded)).value_or("");
  const size_t colon = pair.find(':');
  return colon != Bytes::npos && is_our_user(pair.substr(0, colon)) &&
         is_right_password(pair.substr(colon + 1));
}

bool Login::is_right_digest(const Request& request, const Parameters& parameters) const {
  const auto value = [&](const std::string& name) { return value_of(parameters, name); };
  if (value("qop") != "auth" || !names_target(value("uri"), request)) return false;
  const std::string action = md5_hex(fmt::format("{}:{}", request.method, value("uri")));

  auto [user, end] = parameters.equal_range("username");
  for (int readings = 0; user != end && readings < 2; ++user, ++readings) {
    const std::string secret = md5_hex(fmt::format("{}:{}:{}", user->second, kRealm, password_));
    const std::string expected = md5_hex(fmt::format("{}:{}:{}:{}:auth:{}", secret, value("nonce"),
                                                     value("nc"), value("cnonce"), action));
    if (is_our_user(user->second) && same_secret(expected, to_lower(value("response")))) {
      return true;
    }
  }
  return false;
}

HttpError Login::challenge(bool stale) {
  // Windows takes Basic only over TLS, and finds Digest only on a line of its own.
  return HttpError(401, "log in as 'strew', with the password from 'strew serve --print-password'")
      .with_field("WWW-Authenticate",
                  fmt::format(R"(Digest realm="{}", qop="auth", algorithm=MD5, nonce="{}"{})",
                              kRealm, nonces_.issue(), stale ? ", stale=true" : ""))
      .with_field("WWW-Authenticate", fmt::format(R"(Basic realm="{}", charset="UTF-8")", kRealm));
}

}  // namespace strew::http
