#include "base/base64.h"
#include "base/error.h"
#include "cloud/imap/message.h"
#include "cloud/imap/response.h"
#include "cloud/names.h"
#include "target.h"

namespace strew::test {
namespace {

constexpr uint64_t kLiteralsAllowed = 300;

/// Each response of `stream` as its word and number of values, when it comes `step` bytes at a
/// time.
std::string digest_of_responses(ByteView stream, size_t step) {
  ImapReader reader([&](MutableBytes out) {
    if (stream.empty()) throw Error(Fault::cancelled, "the stream is over");
    const size_t size = stream.copy(out.data(), std::min(step, out.size()));
    stream.remove_prefix(size);
    return size;
  });
  for (std::string digest;;) {
    try {
      ImapResponse response = reader.next(kLiteralsAllowed);
      response.code_number("uidnext");
      digest += response.word + std::to_string(response.values.size());
      for (ImapValue& value : response.values) {
        if (const ImapValue* body = value.after("body[")) digest += body->text;
      }
    } catch (const Error& error) {
      if (error.fault() != Fault::cancelled) throw;
      return digest;
    }
  }
}

}  // namespace

Target imap_response() {
  return {{"* 3 EXISTS\r\n* OK [UIDNEXT 4] Predicted\r\ns1 OK [READ-WRITE] Done\r\n+ go on\r\n",
           "* 1 FETCH (UID 7 FLAGS (\\Seen) BODY[HEADER.FIELDS (SUBJECT)] {4}\r\na\r\nb)\r\n",
           "* 2 FETCH (BODY[2]<78> \"a\\\"b\" UID 8 X NIL)\r\n* QUOTA \"\" (STORAGE 1 9)\r\n"},
          [](ByteView in) {
            require(digest_of_responses(in, in.size()) == digest_of_responses(in, 7));
          }};
}

Target mail_message() {
  return {{"Subject: strew\r\n data/a/1\r\nX-Strew-Size: 12\r\n\r\n", "c3RyZXc=\r\n"},
          [](ByteView in) {
            if (const auto object = read_label(in)) require(is_object_name(object->name));
            if (const auto bytes = decode_attachment(Bytes(in))) {
              require(from_base64(to_base64(*bytes)) == bytes);
            }
            if (const auto bytes = decode_lines(in, lines_holding(0, 5, 5))) {
              require(bytes->size() == 5);
            }
          }};
}

}  // namespace strew::test
