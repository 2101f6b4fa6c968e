// Random saves, moves, restores and shreds over a few names.

#include <random>

#include "moves_fixture.h"
#include "support/common/seeds.h"

namespace strew::test {
namespace {

class RandomMoves : public Moves, public testing::WithParamInterface<uint64_t> {};

TEST_P(RandomMoves, LeaveEveryVersionReachableAndShredWhatIsShown) {
  std::mt19937_64 random(GetParam());
  const auto pick = [&](const std::vector<Bytes>& from) { return from[random() % from.size()]; };
  const auto any_path = [&] {
    return pick({"", "/p", "/q", "/p/q"}) + pick({"/a", "/a~", "/p", "/q"});
  };
  std::vector<Timestamp> moments{mark()};
  for (int step = 0; step < 200; ++step) {
    SCOPED_TRACE(step);
    moments.push_back(mark(random() % 4 == 0 ? 1h : 1s));
    const Bytes path = any_path();
    const uint64_t action = random() % 20;
    const std::optional<Entry> entry = find_entry(vault, Path::parse(path));
    std::set<Bytes> expected = readable();
    try {
      if (action < 7) {
        save(path, {std::to_string(step)});
        expected.insert(std::to_string(step));
      } else if (action < 14) {
        move(path, any_path());
      } else if (action < 16) {
        remove(path);
      } else if (action < 17) {
        undo(path);
      } else if (action < 19) {
        rewind(Path::parse(path).parent().text(), moments[random() % moments.size()]);
      } else if (entry && plan_shred(vault, Path::parse(path), Depth::shallow).files > 0) {
        for (const Bytes& text : past(path)) expected.erase(text);
        for (const Path& spared : destroy(path).spared) {
          const std::optional<Entry> stays = find_entry(vault, spared);
          if (stays && !stays->is_folder()) expected.insert(text_of(stays->version));
        }
      }
    } catch (const Error& error) {
      ASSERT_THAT(error.fault(), testing::AnyOf(Fault::missing, Fault::conflict, Fault::invalid));
    }
    ASSERT_EQ(readable(), expected);
    if (step % 10 == 9) {
      ASSERT_EQ(reachable(), expected);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, RandomMoves, testing::ValuesIn(seeds(4)));

}  // namespace
}  // namespace strew::test
