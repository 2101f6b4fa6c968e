#pragma once

#include "cloud/grant/read_grant.h"

namespace strew {

/// A read-only public link to the folder `shared` on Nextcloud or ownCloud. `owner` goes into its
/// label.
std::shared_ptr<ReadGrant> open_link_grant(const Address& shared, const std::string& secret,
                                           ByteView owner, Clock& clock);

}  // namespace strew
