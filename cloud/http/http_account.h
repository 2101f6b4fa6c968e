#pragma once

#include "base/error.h"
#include "cloud/account.h"
#include "cloud/http/http_message.h"

namespace strew {

/// Reading, for the kinds of account that serve an object to a GET.
class HttpAccount : public Account {
 public:
  Bytes get(const std::string& name, uint64_t limit, const Call& call) final;
  size_t read(const std::string& name, uint64_t offset, MutableBytes out, const Call& call) final;

 protected:
  /// Aims `request` at the object and sends it. Throws Fault::missing if the object is certainly
  /// not there, and otherwise returns whatever came.
  virtual HttpReply fetch(const std::string& name, HttpRequest request, const Call& call) = 0;
  /// The error for an unwanted reply.
  virtual Error failure(const HttpReply& reply) const = 0;
};

}  // namespace strew
