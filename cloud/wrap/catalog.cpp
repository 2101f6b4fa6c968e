#include "cloud/wrap/catalog.h"

#include <algorithm>
#include <array>

#include "cloud/names.h"

namespace strew {
namespace {

/// When so many of the objects that shrank most are whole, the service is one that recompresses.
constexpr size_t kEnoughCleared = 8;

}  // namespace

std::map<std::string, std::vector<Catalog::Listed>> Catalog::list_files(const std::string& folder,
                                                                        const Call& call) {
  std::map<std::string, std::vector<Listed>> objects;
  std::vector<ObjectInfo> files = files_.list(folder, call);
  const std::scoped_lock lock(mutex_);
  for (ObjectInfo& file : files) {
    const std::optional<FileName> name = FileName::parse(file.name);
    if (!name) continue;
    objects[name->object].push_back({*name, file.size});
    names_.insert(std::move(file.name));
  }
  folders_.insert(folder);
  return objects;
}

std::vector<ObjectInfo> Catalog::list(const std::string& folder, const Call& call) {
  std::vector<ObjectInfo> objects;
  std::vector<Doubt> doubts;
  for (const auto& [name, files] : list_files(folder, call)) {
    if (std::optional<Doubt> doubt = measure(files, objects.emplace_back(ObjectInfo{name}))) {
      doubt->position = objects.size() - 1;
      doubts.push_back(std::move(*doubt));
    }
  }
  settle(std::move(doubts), objects, call);
  return objects;
}

std::optional<Catalog::Doubt> Catalog::measure(const std::vector<Listed>& files,
                                               ObjectInfo& object) {
  uint64_t room = 0;
  for (const auto& [name, size] : files) {
    room += size;
    // No service rewrites these, so their sizes tell all.
    if (name.kind == CarrierKind::raw) object.size += stream_capacity(size);
  }
  object.carried = {room, files.size()};
  std::optional<Doubt> doubt;
  for (const Listed& file : files) {
    if (!file.name.receipt) continue;
    Doubt found{.receipt = *file.name.receipt};
    for (const Listed& part : files) {
      const FileName& name = part.name;
      if (name.receipt || name.kind != file.name.kind || name.part >= found.receipt.parts) continue;
      found.parts.push_back(part);
      found.size += part.size;
    }
    if (found.parts.size() != found.receipt.parts) continue;
    object.size = found.receipt.size;
    if (found.size >= found.receipt.written) return std::nullopt;
    doubt = std::move(found);
  }
  return doubt;
}

void Catalog::settle(std::vector<Doubt> doubts, std::vector<ObjectInfo>& objects,
                     const Call& call) {
  std::ranges::sort(doubts, std::greater(),
                    [](const Doubt& doubt) { return doubt.receipt.written - doubt.size; });
  size_t cleared = 0;
  for (const Doubt& doubt : doubts) {
    // Nothing can compress encrypted bytes, so files that are smaller are always looked at.
    if (cleared >= kEnoughCleared && doubt.size >= doubt.receipt.size) continue;
    ObjectInfo& object = objects[doubt.position];
    if (is_whole(object.name, doubt, call)) {
      ++cleared;
      const std::scoped_lock lock(mutex_);
      cleared_.emplace(object.name, doubt.size);
    } else {
      object.size = 0;
    }
  }
}

bool Catalog::is_whole(const std::string& object, const Doubt& doubt, const Call& call) {
  if (const std::scoped_lock lock(mutex_); cleared_.contains({object, doubt.size})) return true;
  const auto ends_well = [&](const Listed& part) {
    std::array<char, kLongestEnding> end{};
    return part.size >= end.size() &&
           files_.read(part.name.text(), part.size - end.size(), end, call) == end.size() &&
           ends_whole(part.name.kind, view_of(end));
  };
  try {
    return std::ranges::all_of(doubt.parts, ends_well) ||
           reader_.get(object, doubt.receipt.size, call).size() == doubt.receipt.size;
  } catch (const Error& error) {
    if (error.fault() != Fault::missing && error.fault() != Fault::corrupt) throw;
    return false;
  }
}

void Catalog::look_into(const std::string& folder, const Call& call) { list_files(folder, call); }

bool Catalog::has_looked_into(std::string folder) {
  const std::scoped_lock lock(mutex_);
  while (!folder.empty() && !folders_.contains(folder)) folder = parent_of(folder);
  return folders_.contains(folder);
}

std::vector<FileName> Catalog::files_of(const std::string& object) {
  const std::string start = object + '.';
  std::vector<FileName> files;
  const std::scoped_lock lock(mutex_);
  for (auto at = names_.lower_bound(start); at != names_.end() && at->starts_with(start); ++at) {
    const std::optional<FileName> name = FileName::parse(*at);
    if (name && name->object == object) files.push_back(*name);
  }
  return files;
}

void Catalog::add(const FileName& file) {
  const std::scoped_lock lock(mutex_);
  names_.insert(file.text());
}

void Catalog::drop(const FileName& file) {
  const std::scoped_lock lock(mutex_);
  names_.erase(file.text());
}

}  // namespace strew
