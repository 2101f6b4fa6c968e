#pragma once

#include <curl/curl.h>

#include <array>
#include <chrono>
#include <memory>
#include <stop_token>
#include <string>

#include "base/error.h"
#include "cloud/address/address.h"

namespace strew {

/// A libcurl handle whose waits can be cut short, with the rules for TLS and proxies that all
/// protocols share. One thread uses it at a time.
class CurlHandle {
 public:
  CurlHandle();
  ~CurlHandle();
  CurlHandle(const CurlHandle&) = delete;
  CurlHandle& operator=(const CurlHandle&) = delete;

  CURL* easy() const { return easy_.get(); }

  template <typename Value>
  void set(CURLoption option, Value value) {
    check_option(curl_easy_setopt(easy_.get(), option, value));
  }

  /// `url` is on the server of `address`, and connecting to it may take `timeouts`.
  void aim(const std::string& url, const Address& address, std::chrono::seconds timeouts);

  /// Performs the transfer, unless `stop` comes first. Another needs `detach` before it.
  CURLcode run(const std::stop_token& stop);
  void detach();

  /// After a transfer that only connected: waits a second at most for CURL_WAIT_* `events`.
  void await_socket(short events, const std::stop_token& stop);

  /// `protocol` is the scheme without TLS, such as "http".
  Error failure(CURLcode code, const Address& address, std::string_view protocol) const;

 private:
  static void check_option(CURLcode code);

  std::array<char, CURL_ERROR_SIZE> reason_{};
  // Only the multi interface can be woken from another thread.
  std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> multi_;
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> easy_;
};

}  // namespace strew
