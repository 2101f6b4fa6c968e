#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/file.h"
#include "http/message.h"

namespace strew::test {

/// Whole lines: "Depth: 1".
using Lines = std::vector<std::string>;

inline constexpr std::string_view kPassword = "a: server password";
/// Basic, for kPassword.
inline const std::string kLogin = "Authorization: Basic c3RyZXc6YTogc2VydmVyIHBhc3N3b3Jk";

struct Answer {
  /// Zero if the connection ended first.
  int status = 0;
  http::Headers headers;
  Bytes body;
  /// Whether the body came to its proper end.
  bool whole = false;

  /// Empty if absent.
  std::string field(std::string_view name) const { return headers.find(name).value_or(""); }
};

/// A property in a multistatus.
struct Property {
  int status = 0;
  std::string text;
  std::string xml;
};

/// By local name.
using Properties = std::map<std::string, Property>;

/// By href. Throws unless `reply` is a 207 with well-formed XML.
std::map<std::string, Properties> parse_multistatus(const Answer& reply);

/// Sends exactly the bytes that a test gives it, so that other programs' requests can be replayed.
class Client {
 public:
  explicit Client(uint16_t port) : port_(port) {}

  /// Adds a Host, kLogin and a Content-Length, unless `fields` have their own.
  std::string format(std::string_view method, std::string_view target, const Lines& fields = {},
                     ByteView body = {}) const;
  /// Uses the connection of the last call if that is still open.
  Answer call(std::string_view method, std::string_view target, const Lines& fields = {},
              ByteView body = {});

  /// Stops without a word if the server has closed the connection.
  void send(ByteView bytes);
  Answer receive(bool with_body = true);
  /// Whether a reply or the connection's end is there to be read.
  bool has_news() const;
  void hang_up();

  int status(std::string_view method, std::string_view target, const Lines& fields = {},
             ByteView body = {});
  /// The calls below throw unless the server agrees.
  void put(std::string_view target, ByteView body);
  Bytes get(std::string_view target);
  /// The hrefs of a folder's members, in the server's order.
  std::vector<std::string> list(std::string_view target);
  /// `names` are elements, with D for DAV: and Z for a namespace of the tests. None is `allprop`.
  Properties properties(std::string_view target, std::string_view names = {},
                        const Lines& fields = {});
  /// `instructions` are D:set and D:remove elements.
  Properties patch(std::string_view target, std::string_view instructions,
                   const Lines& fields = {});
  /// Returns the token.
  std::string lock(std::string_view target, std::string_view scope = "exclusive",
                   const Lines& fields = {});

 private:
  bool fill();
  std::optional<Bytes> take(size_t size);
  std::optional<std::string> take_line();
  bool receive_chunks(Bytes& body);

  uint16_t port_;
  std::optional<File> socket_;
  Bytes unread_;
};

std::string lock_body(std::string_view scope = "exclusive");
std::string patch_body(std::string_view instructions);
/// "If: (<TOKEN>)".
std::string holding(const std::string& token);
/// One chunk of a chunked body; the last if `bytes` is empty.
std::string chunk(ByteView bytes);

}  // namespace strew::test
