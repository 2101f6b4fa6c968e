#pragma once

#include "cloud/grant/read_grant.h"

namespace strew {

/// A statement in the policy of the bucket that holds the folder `shared`. `owner` goes into its
/// name.
std::shared_ptr<ReadGrant> open_bucket_grant(const Address& shared, const std::string& secret,
                                             ByteView owner, Clock& clock);

}  // namespace strew
