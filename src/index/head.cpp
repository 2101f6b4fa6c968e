#include "index/head.h"

#include "crypto/hash.h"
#include "crypto/labels.h"
#include "crypto/seal.h"
#include "index/frame.h"

namespace strew {
namespace {

HeadHash hash_of(ByteView object) {
  return HeadHash::from_bytes(sha256(object).view().substr(0, HeadHash::kSize));
}

/// Binds a head to its format, its vault and the device and counter in its name.
Bytes context_of(ByteView framing, const HeadName& name, const Root& root) {
  return Bytes(framing) +
         RecordWriter().id(root.terms.vault).id(name.device).number(name.counter).finish();
}

RecordReader fields_of(ByteView object) {
  return RecordReader(object.substr(std::min(kFrameSize, object.size())));
}

}  // namespace

bool SealedHead::is_whole() const { return hash_of(object) == name.hash; }

RootId SealedHead::root() const { return fields_of(object).id<RootId>(); }

SealedHead seal_head(const Snapshot& snapshot, const DeviceId& device, const Root& root) {
  RecordWriter statement;
  snapshot.top.write(statement);
  statement.number(snapshot.clock).bytes(snapshot.coverage.encode());

  SealedHead head{{device, snapshot.coverage.newest_counter(device) + 1, {}},
                  frame(ObjectKind::head)};
  const Bytes sealed = seal(derive_key(root.key, label::kHead),
                            context_of(head.object, head.name, root), statement.finish());
  head.object += RecordWriter().id(root.terms.id).bytes(sealed).finish();
  head.name.hash = hash_of(head.object);
  return head;
}

Snapshot open_head(const SealedHead& head, const Root& root) {
  RecordReader fields = fields_of(head.object);
  fields.id<RootId>();
  const std::optional<Bytes> statement =
      unseal(derive_key(root.key, label::kHead),
             context_of(head.object.substr(0, kFrameSize), head.name, root), fields.bytes());
  if (!statement) throw Error(Fault::corrupt, "it was not sealed with this vault's key");
  unframe(ObjectKind::head, head.object);

  RecordReader in(*statement);
  Snapshot snapshot{PageRef::read(in), in.number(), Coverage::decode(in.bytes())};
  snapshot.coverage.add(head.name);
  return snapshot;
}

}  // namespace strew
