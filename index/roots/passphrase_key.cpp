#include "index/roots/passphrase_key.h"

namespace strew {

Stretch Stretch::read(RecordReader& in) {
  const auto next = [&in] { return static_cast<uint32_t>(in.number(UINT32_MAX)); };
  return {in.id<Salt>(), {next(), next(), next()}};
}

void Stretch::write(RecordWriter& out) const {
  out.id(salt).number(cost.memory_kib).number(cost.passes).number(cost.lanes);
}

Key Passphrase::key_for(const Stretch& stretch) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [known, key] : keys_) {
    if (known == stretch) return key;
  }
  return keys_.emplace_back(stretch, stretch_passphrase(text_, stretch.salt, stretch.cost)).second;
}

void Passphrase::remember(const Stretch& stretch, const Key& key) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(keys_, [&](const auto& known) { return known.first == stretch; });
  keys_.emplace_back(stretch, key);
}

}  // namespace strew
