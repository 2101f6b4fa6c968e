#pragma once

#include <optional>

#include "index/contents.h"
#include "index/home.h"

// The home's memory of stored chunks, by hash. It is only a hint: a lost row costs an upload, and
// a chunk's pack must still be looked for. It never leaves the home.
namespace strew {

void remember_chunk(Home& home, const Chunk& chunk);
std::optional<Chunk> recall_chunk(Home& home, const Digest& hash);

void forget_chunk(Home& home, const Digest& hash);

}  // namespace strew
