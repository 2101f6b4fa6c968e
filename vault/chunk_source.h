#pragma once

#include "base/buffer.h"
#include "index/tables/contents.h"
#include "scheduler/pack_reader.h"
#include "vault/vault.h"

// Reading chunks, from the accounts or the spool. Any thread may call these.
namespace strew {

/// A range of a pack, not verified. Parts of it that clean-up found dead hold rubbish.
Buffer fetch_sealed(VaultParts& parts, const PackId& pack, uint32_t offset, uint32_t size);

/// The chunk's plain bytes, from `sealed`, which is overwritten. If those are wrong, they are
/// fetched again with the help of parity.
Buffer open_chunk(VaultParts& parts, const Chunk& chunk, const Buffer& sealed);

/// A whole pack, checked against its shards' checksums.
Buffer read_verified_pack(PackReader& reader, const PackLayout& layout);

}  // namespace strew
