#pragma once

#include <optional>
#include <string>

#include "base/clock.h"
#include "cloud/account.h"

// An object as a mail message; docs/format.md specifies it. The readers are safe for anyone's mail.
namespace strew {

/// The header fields that `read_label` needs.
inline constexpr std::string_view kLabelFields = "SUBJECT X-STREW-SIZE RETURN-PATH DELIVERED-TO";
/// The number of the MIME part that holds the object.
inline constexpr std::string_view kAttachmentPart = "2";

Bytes compose_message(const std::string& name, ByteView bytes, Timestamp date);

/// The size of the largest object whose message has at most `bytes`, if its name has at most 128.
uint64_t largest_object_in_message(uint64_t bytes);

/// The reverse: the most that the message for an object of `size` bytes takes.
uint64_t message_size(uint64_t size);

/// The object that a message with these header fields holds. Empty for all other mail, and for
/// whatever was delivered rather than stored: anyone can send a message that looks right.
std::optional<ObjectInfo> read_label(std::string_view header);

/// The whole lines of an attachment that hold a range of its object.
struct AttachmentLines {
  uint64_t start = 0;  ///< In the attachment's text.
  uint64_t length = 0;
  uint64_t first_byte = 0;  ///< In the object.
  uint64_t bytes = 0;
};

/// The range must lie inside the object, which has `size` bytes, and not be empty.
AttachmentLines lines_holding(uint64_t offset, uint64_t length, uint64_t size);

/// Empty if `text` is not laid out as `compose_message` does it, as when a server has wrapped it
/// anew. Only the whole attachment will do then.
std::optional<Bytes> decode_lines(std::string_view text, const AttachmentLines& lines);

/// However it is wrapped. Empty if it is not base64.
std::optional<Bytes> decode_attachment(std::string text);

/// One part of a mailbox's name, from UTF-8 to IMAP's modified UTF-7.
std::string encode_mailbox_name(std::string_view name);

}  // namespace strew
