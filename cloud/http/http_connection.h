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

/// libcurl's handles and the socket that they keep open. One thread uses it at a time.
class HttpConnection {
 public:
  /// `endpoint` must outlive it.
  explicit HttpConnection(const HttpEndpoint& endpoint) : endpoint_(endpoint) {}

  /// As HttpClient::send. `login_methods` is a set of CURLAUTH bits.
  HttpReply exchange(const HttpRequest& request, unsigned long login_methods, const Call& call);

  /// The CURLAUTH bits of what the server offered during the last exchange.
  unsigned long offered_login_methods() const;

 private:
  void set_endpoint(const std::string& target);
  void set_reach(const HttpRequest& request);
  static curl_socket_t open_socket(void* self, curlsocktype purpose, curl_sockaddr* peer);
  void set_login(unsigned long methods);
  Error failure(CURLcode code) const;

  const HttpEndpoint& endpoint_;
  /// Whether the last exchange met an address out of reach.
  bool out_of_reach_ = false;
  CurlHandle curl_;
};

}  // namespace strew
