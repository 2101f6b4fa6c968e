#include "index/index_state.h"

namespace strew {

Bytes IndexState::encode() const {
  RecordWriter out;
  snapshot.top.write(out.id(device));
  out.number(snapshot.clock).bytes(snapshot.coverage.encode());
  out.bytes(head ? head->name.object_name() : "").bytes(head ? head->object : "");
  out.number(delivered ? 1 : 0).bytes(base ? base->object_name() : "").ids(fresh);
  out.number(folded).number(unsent_bytes);
  return out.finish();
}

IndexState IndexState::decode(ByteView record) {
  RecordReader in(record);
  IndexState state;
  state.device = in.id<DeviceId>();
  state.snapshot = {PageRef::read(in), in.number(), Coverage::decode(in.bytes())};
  const std::optional<HeadName> name = HeadName::parse(in.bytes());
  const ByteView object = in.bytes();
  if (name) state.head = {*name, Bytes(object)};
  state.delivered = in.number() != 0;
  state.base = HeadName::parse(in.bytes());
  state.fresh = in.ids<BundleId>();
  state.folded = static_cast<int64_t>(in.number(INT64_MAX));
  state.unsent_bytes = in.number();
  return state;
}

}  // namespace strew
