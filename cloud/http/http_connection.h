#pragma once

#include <string>

#include "cloud/http/curl_handle.h"
#include "cloud/http/http_client.h"

namespace strew {

/// What all connections to one server have in common.
struct HttpEndpoint {
  Address address;
  std::optional<std::string> password;
  HttpTimeouts timeouts;
  HttpReach reach;
};

/// Where one request goes: to the endpoint, or to where that has redirected it.
struct HttpHop {
  const Address& server;
  /// A set of CURLAUTH bits. With none, the login is not sent.
  unsigned long login_methods = CURLAUTH_NONE;
  /// Whether HttpReach::is_public must hold for its address.
  bool must_be_public = false;
};

/// libcurl's handles and the socket that they keep open. One thread uses it at a time.
class HttpConnection {
 public:
  /// `endpoint` must outlive it.
  explicit HttpConnection(const HttpEndpoint& endpoint) : endpoint_(endpoint) {}

  /// As HttpClient::send, but it follows no redirect.
  HttpReply exchange(const HttpRequest& request, const HttpHop& hop, const Call& call);

  /// The CURLAUTH bits of what the server offered during the last exchange.
  unsigned long offered_login_methods() const;
  /// The IP address that it talked to then, of 4 or 16 bytes.
  Bytes peer_address() const;

 private:
  void set_endpoint(const Address& server, const std::string& target);
  void set_reach(const HttpHop& hop);
  static curl_socket_t open_socket(void* self, curlsocktype purpose, curl_sockaddr* peer);
  void set_login(unsigned long methods);
  Error failure(CURLcode code, const Address& server) const;

  const HttpEndpoint& endpoint_;
  std::function<bool(ByteView)> may_connect_;
  /// Whether the last exchange met an address out of reach.
  bool out_of_reach_ = false;
  CurlHandle curl_;
};

}  // namespace strew
