// What a search reads: strangers' postings and entries, and what the person types.

#include "overlay/search/spelling.h"
#include "overlay/sharing/finding/filter.h"
#include "overlay/sharing/finding/publishers.h"
#include "overlay/sharing/records.h"
#include "target.h"
#include "vault/api/path.h"

namespace strew::test {

Target posting_context() {
  return {{dht::Context{"own", {{"a/b.txt", 7}, {"c", 0}}}.encode()}, [](ByteView in) {
            for (const dht::ListedFile& file : dht::Context::decode(in).files) {
              try {
                require(Path::parse("/" + file.path).text() == "/" + file.path);
              } catch (const Error&) {
                require(false);
              }
            }
          }};
}

Target search_words() {
  return {{"HolidayPhotos2024.zip 東京 Été", "<ocea   oceanography"}, [](ByteView in) {
            const dht::Letters stored = dht::word_in(in.substr(0, dht::kMostWordBytes));
            for (const dht::Word& word : dht::split_words(in.substr(0, 200))) {
              require(!word.letters.empty() && word.parts.size() != 1);
              if (word.unspaced) continue;
              dht::difference_of(word.letters, stored);
              require(dht::far_targets(word.letters).size() <= 8);
              for (const auto& [target, member] : dht::spelling_additions(word.letters, true)) {
                require(dht::parse_member(member.encode(), target).has_value());
                require(dht::word_in(member.name) == word.letters);
              }
            }
          }};
}

Target public_tags() {
  return {{write_public_entry(Identity(Key()), {}, std::nullopt, {"one", "two"}).bytes},
          [](ByteView in) { require(read_public_tags(in).size() <= kMostTags); }};
}

Target search_terms() {
  return {{"picture, .tar.gz", format_fingerprint({})}, [](ByteView in) {
            if (const std::optional<PublisherFingerprint> publisher = parse_publisher(in)) {
              require(parse_publisher(format_fingerprint(*publisher)) == publisher);
            }
            require(!SearchFilter({Bytes(in)}, "1", std::nullopt).accepts(in, false, 0));
          }};
}

}  // namespace strew::test
