#pragma once

#include <memory>

#include "base/bytes.h"
#include "crypto/key.h"

namespace strew::direct {

enum class Side : uint8_t { caller, host };

/// TLS 1.3 with a pre-shared key and a new X25519 exchange, over bytes that its owner carries.
/// Each call throws Fault::denied if the other end lacks the key, and Fault::unreachable if bytes
/// were changed after the handshake.
class Tls {
 public:
  Tls(Side side, const Key& key);
  ~Tls();
  Tls(const Tls&) = delete;
  Tls& operator=(const Tls&) = delete;

  bool is_established() const;
  /// Takes bytes from the other end, and appends what they say to `plain`.
  void read(ByteView received, Bytes& plain);
  /// Only once it is established.
  void write(ByteView plain);
  /// What is to be carried to the other end.
  Bytes take_output();

 private:
  struct Parts;

  std::unique_ptr<Parts> parts_;
};

}  // namespace strew::direct
