#pragma once

#include <string>

#include "base/bytes.h"

namespace strew {

/// In lower-case hexadecimal. Only for protocols that prescribe MD5, such as HTTP's Digest login;
/// nothing stored relies on it. Any thread may call it.
std::string md5_hex(ByteView bytes);
/// The same for HMAC-MD5, which IMAP's CRAM-MD5 login prescribes.
std::string hmac_md5_hex(ByteView key, ByteView bytes);

}  // namespace strew
