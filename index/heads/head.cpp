#include "index/heads/head.h"

#include "crypto/hash.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "index/tree/frame.h"

namespace strew {
namespace {

HeadHash hash_of(ByteView object) {
  return HeadHash::from_bytes(sha256(object).view().substr(0, HeadHash::kSize));
}

/// Binds a head to its format, its vault, the device and counter in its name, and all its roots.
Bytes context_of(ByteView framing, const HeadName& name, const Root& root, ByteView roots) {
  return Bytes(framing) + RecordWriter()
                              .id(root.terms.vault)
                              .id(name.device)
                              .number(name.counter)
                              .bytes(roots)
                              .finish();
}

RecordReader fields_of(ByteView object) {
  return RecordReader(object.substr(std::min(kFrameSize, object.size())));
}

}  // namespace

bool SealedHead::is_whole() const { return hash_of(object) == name.hash; }

std::map<RootId, uint64_t> SealedHead::roots() const {
  std::map<RootId, uint64_t> roots;
  for (RecordReader in = fields_of(object).record(); !in.at_end();) {
    const auto id = in.id<RootId>();
    roots[id] = in.number();
  }
  return roots;
}

SealedHead seal_head(const Snapshot& snapshot, const DeviceId& device,
                     const std::vector<Root>& roots) {
  RecordWriter statement;
  snapshot.top.write(statement);
  statement.number(snapshot.clock).bytes(snapshot.coverage.encode());

  SealedHead head{{device, snapshot.coverage.newest_counter(device) + 1, {}},
                  frame(ObjectKind::head)};
  RecordWriter names;
  for (const Root& root : roots) names.id(root.terms.id).number(root.terms.generation);
  RecordWriter seals;
  for (const Root& root : roots) {
    seals.bytes(seal(derive_key(root.key, label::kHead),
                     context_of(head.object, head.name, root, names.finish()), statement.finish()));
  }
  head.object += RecordWriter().bytes(names.finish()).bytes(seals.finish()).finish();
  head.name.hash = hash_of(head.object);
  return head;
}

Snapshot open_head(const SealedHead& head, const Root& root) {
  RecordReader fields = fields_of(head.object);
  const Bytes context =
      context_of(head.object.substr(0, kFrameSize), head.name, root, fields.bytes());
  std::optional<Bytes> statement;
  for (RecordReader seals = fields.record(); !statement && !seals.at_end();) {
    statement = unseal(derive_key(root.key, label::kHead), context, seals.bytes());
  }
  if (!statement) throw Error(Fault::corrupt, "it was not sealed with this vault's key");
  unframe(ObjectKind::head, head.object);

  RecordReader in(*statement);
  Snapshot snapshot{PageRef::read(in), in.number(), Coverage::decode(in.bytes())};
  snapshot.coverage.add(head.name);
  return snapshot;
}

}  // namespace strew
