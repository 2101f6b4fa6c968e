#include "vault/local/baseline.h"

#include "base/os/files.h"

namespace strew {
namespace {

constexpr std::string_view kLastPut = "last put";

Digest lookup_of(const Home& home, ByteView source, const Path& target) {
  return home.blind(RecordWriter().bytes(source).bytes(target.text()).finish());
}

}  // namespace

Signature Signature::of(const struct stat& status) {
  return {status.st_mode, static_cast<uint64_t>(status.st_size), status.st_ino,
          os::modification_time(status), os::change_time(status)};
}

Attributes attributes_of(const Signature& signature) {
  return {static_cast<uint32_t>(signature.mode & 07777U), signature.mtime, {}};
}

Baselines load_baselines(Home& home, ByteView source, const Path& target) {
  const Digest lookup = lookup_of(home, source, target);
  Database::Query row =
      home.database().query("SELECT value FROM seen WHERE lookup = ?", {lookup.view()});
  if (!row.next()) return {};
  const std::optional<Bytes> record = home.open(lookup.view(), row.bytes(0));
  if (!record) throw home.damaged();
  Baselines names;
  for (RecordReader list(*record); !list.at_end();) {
    RecordReader in = list.record();
    const ByteView name = in.bytes();
    names.emplace_hint(names.end(), name,
                       Baseline{{in.number(), in.number(), in.number(), in.time(), in.time()},
                                in.id<Fingerprint>(),
                                in.id<VersionId>(),
                                in.number() != 0,
                                in.number() != 0});
  }
  return names;
}

void save_baselines(Home& home, ByteView source, const Path& target, const Baselines& names) {
  const Digest lookup = lookup_of(home, source, target);
  if (names.empty())
    return home.database().run("DELETE FROM seen WHERE lookup = ?", {lookup.view()});
  RecordWriter list;
  for (const auto& [name, seen] : names) {
    const Signature& signature = seen.signature;
    RecordWriter out;
    out.bytes(name).number(signature.mode).number(signature.size).number(signature.inode);
    out.time(signature.mtime).time(signature.ctime).id(seen.fingerprint).id(seen.version);
    list.bytes(out.number(seen.racy ? 1 : 0).number(seen.mount_point ? 1 : 0).finish());
  }
  home.database().run("REPLACE INTO seen VALUES (?, ?)",
                      {lookup.view(), home.seal(lookup.view(), list.finish())});
}

void note_local_put(Home& home, Timestamp time) {
  home.store(kLastPut, RecordWriter().time(time).finish());
}

std::optional<Timestamp> last_local_put(Home& home) {
  const std::optional<Bytes> record = home.load(kLastPut);
  return record ? std::optional(RecordReader(*record).time()) : std::nullopt;
}

}  // namespace strew
