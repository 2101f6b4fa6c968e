#include "support/fakes/memory_account.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/text.h"

namespace strew::test {

std::unique_lock<std::mutex> MemoryAccount::admit(Operation operation, const std::string& name,
                                                  const Call& call) {
  std::unique_lock lock(mutex_);
  ++counts_[operation];
  if (const Hook hook = hook_) {
    lock.unlock();
    hook(operation, name);
    lock.lock();
  }
  while (mode_ == Mode::trickling && !call.stop.stop_requested()) {
    if (call.pulse != nullptr) ++*call.pulse;
    mode_changed_.wait_for(lock, std::chrono::milliseconds(1));
  }
  if (mode_ == Mode::stuck) {
    mode_changed_.wait(lock, [this] { return mode_ != Mode::stuck; });
  } else {
    mode_changed_.wait(lock, call.stop, [this] { return mode_ != Mode::hung; });
    if (call.stop.stop_requested()) throw Error(Fault::cancelled, "the call was cancelled");
  }
  if (mode_ == Mode::offline) throw Error(Fault::unreachable, "the connection was refused");
  if (mode_ == Mode::denied) throw Error(Fault::denied, "the login was refused");
  if (call.pulse != nullptr) ++*call.pulse;
  return lock;
}

const Bytes& MemoryAccount::find(const std::string& name) const {
  const auto found = objects_.find(name);
  if (found == objects_.end()) throw Error(Fault::missing, quote(name) + " is not there");
  return found->second;
}

uint64_t MemoryAccount::used_bytes() const {
  uint64_t used = 0;
  for (const auto& [name, bytes] : objects_) used += bytes.size();
  return used;
}

void MemoryAccount::create(const Call& call) {
  const auto lock = admit(Operation::create, "", call);
}

void MemoryAccount::put(const std::string& name, ByteView bytes, const Call& call) {
  const auto lock = admit(Operation::put, name, call);
  const uint64_t replaced = objects_.contains(name) ? find(name).size() : 0;
  if (mode_ == Mode::full || (capacity_ && used_bytes() - replaced + bytes.size() > *capacity_)) {
    throw Error(Fault::full, "there is no room left");
  }
  objects_[name] = bytes;
  bytes_put_ += bytes.size();
}

Bytes MemoryAccount::get(const std::string& name, uint64_t limit, const Call& call) {
  const auto lock = admit(Operation::get, name, call);
  const Bytes& bytes = find(name);
  if (bytes.size() > limit) throw Error(Fault::corrupt, quote(name) + " is too long");
  bytes_read_ += bytes.size();
  return bytes;
}

size_t MemoryAccount::read(const std::string& name, uint64_t offset, MutableBytes out,
                           const Call& call) {
  const auto lock = admit(Operation::read, name, call);
  const Bytes& bytes = find(name);
  const size_t size = offset < bytes.size() ? bytes.copy(out.data(), out.size(), offset) : 0;
  bytes_read_ += size;
  return size;
}

std::vector<ObjectInfo> MemoryAccount::list(const std::string& folder, const Call& call) {
  const auto lock = admit(Operation::list, folder, call);
  const std::string prefix = folder.empty() || folder.ends_with('/') ? folder : folder + '/';
  std::vector<ObjectInfo> found;
  for (const auto& [name, bytes] : objects_) {
    if (name.starts_with(prefix)) found.push_back({name, bytes.size()});
  }
  // No caller may rely on a sorted listing.
  std::ranges::reverse(found);
  return found;
}

void MemoryAccount::remove(const std::string& name, const Call& call) {
  const auto lock = admit(Operation::remove, name, call);
  objects_.erase(name);
}

std::optional<uint64_t> MemoryAccount::free_bytes(const Call& call) {
  const auto lock = admit(Operation::free_bytes, "", call);
  if (!capacity_) return std::nullopt;
  return *capacity_ - std::min(*capacity_, used_bytes());
}

void MemoryAccount::set_mode(Mode mode) {
  const std::scoped_lock lock(mutex_);
  mode_ = mode;
  mode_changed_.notify_all();
}

void MemoryAccount::set_hook(Hook hook) {
  const std::scoped_lock lock(mutex_);
  hook_ = std::move(hook);
}

void MemoryAccount::set_capacity(std::optional<uint64_t> bytes) {
  const std::scoped_lock lock(mutex_);
  capacity_ = bytes;
}

MemoryAccount::Objects MemoryAccount::snapshot() const {
  const std::scoped_lock lock(mutex_);
  return objects_;
}

void MemoryAccount::restore(Objects objects) {
  const std::scoped_lock lock(mutex_);
  objects_ = std::move(objects);
}

void MemoryAccount::set(const std::string& name, Bytes bytes) {
  const std::scoped_lock lock(mutex_);
  objects_[name] = std::move(bytes);
}

void MemoryAccount::erase(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  objects_.erase(name);
}

uint64_t MemoryAccount::count(Operation operation) const {
  const std::scoped_lock lock(mutex_);
  const auto found = counts_.find(operation);
  return found == counts_.end() ? 0 : found->second;
}

uint64_t MemoryAccount::bytes_put() const {
  const std::scoped_lock lock(mutex_);
  return bytes_put_;
}

uint64_t MemoryAccount::bytes_read() const {
  const std::scoped_lock lock(mutex_);
  return bytes_read_;
}

}  // namespace strew::test
