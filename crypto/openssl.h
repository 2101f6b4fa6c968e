#pragma once

#include <openssl/evp.h>

#include "base/error.h"

// For this layer's own use.
namespace strew {

inline void require_openssl(bool succeeded) {
  if (succeeded) return;
  throw Error(Fault::failed, "OpenSSL cannot do AES-256-GCM or SHA-256",
              "Check its installation and its configuration file.");
}

/// Looking an algorithm up costs more than a short message, so callers keep the result for good.
/// OpenSSL is told not to tear itself down at exit, as a thread that was given up on may still run.
template <typename Fetch>
auto fetch_algorithm(Fetch fetch, const char* name) {
  require_openssl(OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr) == 1);
  const auto* algorithm = fetch(nullptr, name, nullptr);
  require_openssl(algorithm != nullptr);
  return algorithm;
}

}  // namespace strew
