#include "support/webdav/client.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <stdexcept>

#include <utility>
#include "dav/xml.h"
#include "http/syntax.h"
#include "support/servers/loopback.h"

namespace strew::test {
namespace {

constexpr std::string_view kPrefixes =
    R"(xmlns:D="DAV:" xmlns:Z="urn:strew:test" xmlns:W="urn:schemas-microsoft-com:")";

Answer expect(Answer reply, std::initializer_list<int> statuses) {
  if (std::ranges::count(statuses, reply.status) == 0 || !reply.whole) {
    throw std::runtime_error(fmt::format("unexpected {}{}: {}", reply.status,
                                         reply.whole ? "" : ", cut", reply.body.substr(0, 500)));
  }
  return reply;
}

}  // namespace

std::map<std::string, Properties> parse_multistatus(const Answer& reply) {
  std::map<std::string, Properties> found;
  const dav::XmlNode root = dav::parse_xml(expect(reply, {207}).body, "multistatus");
  for (const dav::XmlNode* response : root.elements()) {
    Properties& properties = found[response->find_dav("href")->inner_text()];
    for (const dav::XmlNode* group : response->elements()) {
      if (!group->name.is_dav("propstat")) continue;
      const int status = std::stoi(group->find_dav("status")->inner_text().substr(9));
      for (const dav::XmlNode* property : group->find_dav("prop")->elements()) {
        properties[property->name.local] = {status, property->inner_text(),
                                            property->to_fragment()};
      }
    }
  }
  return found;
}

std::string Client::format(std::string_view method, std::string_view target, const Lines& fields,
                           ByteView body) const {
  const auto has = [&](std::string_view name) {
    return std::ranges::any_of(fields, [&](const auto& field) { return field.starts_with(name); });
  };
  std::string text = fmt::format("{} {} HTTP/1.1\r\n", method, target);
  if (!has("Host:")) text += fmt::format("Host: 127.0.0.1:{}\r\n", port_);
  if (!has("Authorization:")) text += kLogin + "\r\n";
  if (!has("Content-Length:") && !has("Transfer-Encoding:")) {
    text += fmt::format("Content-Length: {}\r\n", body.size());
  }
  for (const std::string& field : fields) text += field + "\r\n";
  return text.append("\r\n").append(body);
}

Answer Client::call(std::string_view method, std::string_view target, const Lines& fields,
                    ByteView body) {
  send(format(method, target, fields, body));
  Answer reply = receive(method != "HEAD");
  if (!reply.whole || reply.field("Connection") == "close") hang_up();
  return reply;
}

void Client::send(ByteView bytes) {
  if (!socket_) socket_ = connect_to_loopback(port_).value();
  while (!bytes.empty()) {
    const ssize_t size = ::send(socket_->descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (size < 0) return;
    bytes.remove_prefix(size);
  }
}

Answer Client::receive(bool with_body) {
  Answer reply;
  std::optional<std::string> line = take_line();
  if (!line) return reply;
  reply.status = std::stoi(line->substr(9));
  while ((line = take_line()) && !line->empty()) {
    const size_t colon = line->find(':');
    reply.headers.add(line->substr(0, colon), http::trim(line->substr(colon + 1)));
  }
  if (!with_body || reply.status == 100 || reply.status == 204 || reply.status == 304) {
    reply.whole = true;
  } else if (reply.field("Transfer-Encoding") == "chunked") {
    reply.whole = receive_chunks(reply.body);
  } else {
    const std::optional<uint64_t> length = http::parse_number(reply.field("Content-Length"));
    std::optional<Bytes> body = take(length.value_or(SIZE_MAX));
    reply.whole = body || !length;
    reply.body = body ? *std::move(body) : std::exchange(unread_, {});
  }
  return reply;
}

bool Client::has_news() const {
  pollfd watched{socket_->descriptor(), POLLIN, 0};
  return !unread_.empty() || poll(&watched, 1, 0) == 1;
}

void Client::hang_up() {
  socket_.reset();
  unread_.clear();
}

int Client::status(std::string_view method, std::string_view target, const Lines& fields,
                   ByteView body) {
  return call(method, target, fields, body).status;
}

void Client::put(std::string_view target, ByteView body) {
  expect(call("PUT", target, {}, body), {201, 204});
}

Bytes Client::get(std::string_view target) { return expect(call("GET", target), {200}).body; }

std::vector<std::string> Client::list(std::string_view target) {
  const Answer reply = expect(call("PROPFIND", target, {"Depth: 1"}), {207});
  constexpr std::string_view kStart = "<D:response><D:href>";
  std::vector<std::string> hrefs;
  for (size_t at = reply.body.find(kStart);
       (at = reply.body.find(kStart, at + 1)) != Bytes::npos;) {
    const size_t start = at + kStart.size();
    hrefs.push_back(reply.body.substr(start, reply.body.find('<', start) - start));
  }
  return hrefs;
}

Properties Client::properties(std::string_view target, std::string_view names,
                              const Lines& fields) {
  Lines all = fields;
  all.emplace_back("Depth: 0");
  const std::string body =
      names.empty()
          ? ""
          : fmt::format("<D:propfind {}><D:prop>{}</D:prop></D:propfind>", kPrefixes, names);
  return parse_multistatus(call("PROPFIND", target, all, body)).begin()->second;
}

Properties Client::patch(std::string_view target, std::string_view instructions,
                         const Lines& fields) {
  return parse_multistatus(call("PROPPATCH", target, fields, patch_body(instructions)))
      .begin()
      ->second;
}

std::string Client::lock(std::string_view target, std::string_view scope, const Lines& fields) {
  const std::string token =
      expect(call("LOCK", target, fields, lock_body(scope)), {200, 201}).field("Lock-Token");
  return token.substr(1, token.size() - 2);
}

bool Client::fill() {
  Bytes piece(64 * kKiB, '\0');
  const ssize_t size = recv(socket_->descriptor(), piece.data(), piece.size(), 0);
  if (size > 0) unread_.append(piece, 0, size);
  return size > 0;
}

std::optional<Bytes> Client::take(size_t size) {
  while (unread_.size() < size) {
    if (!fill()) return std::nullopt;
  }
  Bytes taken = unread_.substr(0, size);
  unread_.erase(0, size);
  return taken;
}

std::optional<std::string> Client::take_line() {
  while (unread_.find("\r\n") == Bytes::npos) {
    if (!fill()) return std::nullopt;
  }
  std::optional<std::string> line = take(unread_.find("\r\n"));
  take(2);
  return line;
}

bool Client::receive_chunks(Bytes& body) {
  while (const std::optional<std::string> line = take_line()) {
    const std::optional<Bytes> piece = take(http::parse_number(*line, 16).value());
    if (!piece || take_line() != "") break;
    if (piece->empty()) return true;
    body += *piece;
  }
  return false;
}

std::string lock_body(std::string_view scope) {
  return fmt::format(
      R"(<?xml version="1.0" encoding="utf-8" ?><D:lockinfo xmlns:D="DAV:"><D:lockscope><D:{}/>)"
      R"(</D:lockscope><D:locktype><D:write/></D:locktype><D:owner><D:href>PC\ann</D:href>)"
      "</D:owner></D:lockinfo>",
      scope);
}

std::string patch_body(std::string_view instructions) {
  return fmt::format("<D:propertyupdate {}>{}</D:propertyupdate>", kPrefixes, instructions);
}

std::string holding(const std::string& token) { return "If: (<" + token + ">)"; }

std::string chunk(ByteView bytes) { return fmt::format("{:x}\r\n{}\r\n", bytes.size(), bytes); }

}  // namespace strew::test
