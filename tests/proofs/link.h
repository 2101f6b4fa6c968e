#pragma once

#include <functional>
#include <memory>

#include "vault/environment.h"

namespace strew::test {

/// Runs before each of one device's calls to an account, and may block or throw. It is given the
/// account's name and, for a put, the object.
using Gate =
    std::function<void(const std::string& account, const std::string& name, ByteView bytes)>;

/// One device's way to an account.
class Link final : public Account {
 public:
  Link(std::shared_ptr<Account> account, std::string name, Gate gate)
      : account_(std::move(account)), name_(std::move(name)), gate_(std::move(gate)) {}

  void create(const Call& call) override { pass().create(call); }
  void put(const std::string& name, ByteView bytes, const Call& call) override {
    pass(name, bytes).put(name, bytes, call);
  }
  Bytes get(const std::string& name, uint64_t limit, const Call& call) override {
    return pass().get(name, limit, call);
  }
  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override {
    return pass().read(name, offset, out, call);
  }
  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override {
    return pass().list(folder, call);
  }
  void remove(const std::string& name, const Call& call) override { pass().remove(name, call); }
  std::optional<uint64_t> free_bytes(const Call& call) override { return pass().free_bytes(call); }

 private:
  Account& pass(const std::string& name = {}, ByteView bytes = {}) {
    gate_(name_, name, bytes);
    return *account_;
  }

  std::shared_ptr<Account> account_;
  std::string name_;
  Gate gate_;
};

/// `environment`, with every account behind `gate`.
inline Environment gated(Environment environment, const Gate& gate) {
  environment.open_account = [open = environment.open_account, gate](const AccountSpec& spec) {
    return std::make_shared<Link>(open(spec), spec.name, gate);
  };
  return environment;
}

}  // namespace strew::test
