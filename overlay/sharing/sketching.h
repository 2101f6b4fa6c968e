#pragma once

#include <filesystem>
#include <vector>

#include "base/reporter.h"
#include "overlay/search/sketch.h"
#include "vault/api/shares.h"

// Where the sketches come from by which files that are alike find each other.
namespace strew {

/// What to search for. Both read the file to its end, and warn of a picture that can be compared
/// only by its bytes. They throw Fault::invalid if it is empty, or does not end.
std::vector<dht::Sketch> sketches_of(const std::filesystem::path& local_file, Reporter& reporter);
std::vector<dht::Sketch> sketches_of(const Vault& vault, const Path& file, Reporter& reporter);

/// Has the share's files sketched while it is made.
void ask_for_sketches(NewShare& wanted);

}  // namespace strew
