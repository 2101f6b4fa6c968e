#pragma once

#include <string>
#include <vector>

#include "index/tables/settings.h"

// The read access that strew has set up at providers. It outlives its account's record.
namespace strew {

using GrantId = Id<struct GrantTag>;

/// It is in use while any account has its read address, and must be withdrawn after that.
struct Grant {
  GrantId id;
  /// As it was, with that read address and a login that can withdraw it.
  AccountRecord account;
  /// What the provider knows it by.
  std::string mark;

  Bytes encode() const;
  static Grant decode(const GrantId& id, ByteView record);
};

std::vector<Grant> grants_of(Index& index);
/// Its id must be new.
void put_grant(Index::Transaction& transaction, const Grant& grant);
void drop_grant(Index::Transaction& transaction, const GrantId& id);

}  // namespace strew
