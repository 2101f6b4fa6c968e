#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"
#include "crypto/signature.h"
#include "overlay/dht/message.h"

// What nodes keep, as docs/dht.md specifies it. The parsers take any bytes and never throw.
namespace strew::dht {

inline constexpr uint64_t kRecordVersion = 1;

/// Milliseconds since 1970, the unit of sequences.
int64_t milliseconds_of(Timestamp time);

/// A BEP 44 mutable item.
struct Item {
  PublicKey key;
  Bytes salt;
  int64_t sequence = 0;
  Bytes bencoded;
  Signature signature;
};

NodeId item_target(const PublicKey& key, ByteView salt);
Item sign_item(const Signer& signer, ByteView salt, int64_t sequence, ByteView value);
/// The item in a "put" query or a "get" reply, if it is within BEP 44's limits and truly signed.
std::optional<Item> parse_item(const Fields& fields, ByteView salt);
Fields fields_of(const Item& item);
/// The item's value, if that is a string.
std::optional<ByteView> string_in(const Item& item);

/// The key spaces of sets.
enum class Space : uint8_t { spelling, word, gram, band };

NodeId set_target(Space space, ByteView key);

inline constexpr size_t kSpelledLetters = 8;

/// The keys in Space::spelling of a word: its first letters, whole and with each one left out.
/// Words that are one typo apart share a key.
std::vector<Bytes> spellings_of(ByteView word);

inline constexpr size_t kMostWordBytes = 256;
inline constexpr size_t kMostContextBytes = 256;

/// A member of a set: a word under one of its spellings, or a publisher's posting.
struct Member {
  enum class Kind : uint8_t { word, posting, withdrawal };

  Kind kind = Kind::word;
  /// The word itself, or the listing's id.
  Bytes name;
  PublicKey publisher;
  /// When it was signed, in milliseconds. In one slot the later member wins.
  int64_t issued = 0;
  Bytes payload;
  /// What a searcher needs to judge the match: the text around a gram, or a sketch's outline.
  Bytes context;
  Signature signature;
  /// Of a posting with a payload: it is encoded so that the first release's nodes keep it, and its
  /// searches pass over it.
  bool is_veiled = false;

  /// Its place in the set, which only the same word or publisher can take.
  Bytes slot() const;
  /// In seconds, when received at `now`.
  int64_t expiry(Timestamp now) const;
  /// Neither expired nor from the future.
  bool is_timely(Timestamp now) const;
  Bytes encode() const;
  /// Fills in `publisher` and `signature`, which holds under `target` alone.
  void sign(const Signer& signer, const NodeId& target);
};

/// Empty unless `encoded` is a member within the limits that belongs under `target`.
std::optional<Member> parse_member(ByteView encoded, const NodeId& target);

/// The strings in a reply's "members"; nothing if it is malformed.
std::optional<std::vector<ByteView>> parse_page(ByteView page);

}  // namespace strew::dht
