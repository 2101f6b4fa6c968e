#pragma once

#include <optional>
#include <vector>

#include "index/tables/contents.h"
#include "vault/api/path.h"

namespace strew {

/// One entry of a share on its way into the vault. Steps are recorded in the order in which they
/// are made: each folder before its content.
struct KeepStep {
  /// What is done with a file's bytes.
  enum class Need {
    /// It is no file, or the vault is known to hold them.
    nothing,
    /// They are fetched only to learn whether they are those of a file that may not be replaced.
    compare,
    store,
  };

  Path path;
  /// As the share has it.
  Version version;
  /// Whether it is a part, rather than something in one.
  bool is_part = false;
  Need need = Need::nothing;
  /// In the vault, once they are cut.
  std::vector<Chunk> chunks;
  /// Why it is skipped.
  std::optional<Error> problem;
};

}  // namespace strew
