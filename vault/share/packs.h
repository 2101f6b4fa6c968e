#pragma once

#include "scheduler/pack_reader.h"
#include "vault/download.h"
#include "vault/share/manifest.h"

// A share's packs, as owner and recipient both read them.
namespace strew {

/// Lets the scheduler use a `shared/` folder, where a shard lies at the top under its bare id.
std::shared_ptr<Account> without_folders(std::shared_ptr<Account> shared);

/// Opens chunks only if they match their hashes, since every recipient knows their keys.
/// All three must outlive the result.
ChunkOrigin origin_of(const Manifest& manifest, PackReader& reader, WorkerPool& transfers);

}  // namespace strew
