#include "scheduler/range_search.h"

#include <algorithm>
#include <set>
#include <utility>

namespace strew {
namespace {

using Shards = std::vector<size_t>;
using Stage = ShardFetcher::Stage;
using Standing = Reputation::Standing;

bool contains(const Shards& shards, size_t shard) { return std::ranges::count(shards, shard) > 0; }

/// A basis is the shards that one candidate is made from: k of them, or just those that hold the
/// pieces.
class RangeSearch {
 public:
  RangeSearch(ShardFetcher& fetcher, const PackLayout& layout, const std::vector<Piece>& pieces,
              const PackReader::Judge& judge)
      : fetcher_(fetcher), layout_(layout), pieces_(pieces), judge_(judge) {
    size_t size = 0;
    for (const Piece& piece : pieces) {
      holders_.push_back(piece.shard);
      size += piece.columns.size;
    }
    candidate_ = Buffer(size);
  }

  void run() {
    ask_all(Standing::doubtful);
    while (!try_what_is_here()) {
      const size_t before = pieces_at(Stage::here);
      while (pieces_at(Stage::here) == before) {
        if (pieces_at(Stage::unasked) > 0) {
          ask_all(Standing::absent);
        } else if (pieces_at(Stage::late) > 0) {
          fetcher_.wait();
        } else {
          throw fetcher_.failure();
        }
      }
    }
  }

 private:
  /// Asks every shard whose standing is no worse, and waits for those that are not late.
  void ask_all(Standing worst) {
    for (size_t shard = 0; shard < layout_.shards.size(); ++shard) {
      for (const Piece& piece : pieces_) {
        if (fetcher_.standing(shard) <= worst &&
            fetcher_.stage(shard, piece.columns) == Stage::unasked) {
          fetcher_.fetch(shard, piece.columns.offset, Buffer(piece.columns.size));
        }
      }
    }
    while (pieces_at(Stage::coming) > 0) fetcher_.wait();
  }

  size_t pieces_at(Stage stage, size_t shard) const {
    return std::ranges::count(
        pieces_, stage, [&](const Piece& piece) { return fetcher_.stage(shard, piece.columns); });
  }

  size_t pieces_at(Stage stage) const {
    size_t count = 0;
    for (size_t shard = 0; shard < layout_.shards.size(); ++shard) count += pieces_at(stage, shard);
    return count;
  }

  /// The most suspect first: those in bad standing, then those that a plain read would have used.
  Shards shards_here() const {
    Shards shards;
    for (size_t shard = 0; shard < layout_.shards.size(); ++shard) {
      if (pieces_at(Stage::here, shard) == pieces_.size()) shards.push_back(shard);
    }
    std::ranges::stable_sort(shards, std::greater(), [this](size_t shard) {
      return std::pair(fetcher_.standing(shard), contains(holders_, shard));
    });
    return shards;
  }

  bool holds_all_pieces(const Shards& basis) const {
    return std::ranges::all_of(holders_, [&](size_t shard) { return contains(basis, shard); });
  }

  /// Every choice among the last i shards comes before any that takes a more suspect one, so e
  /// wrong shards are evaded within (k + e choose e) steps.
  bool try_what_is_here() {
    const Shards here = shards_here();
    if (here.size() >= layout_.data_shards) {
      std::vector<uint8_t> chosen(here.size() - layout_.data_shards, 0);
      chosen.resize(here.size(), 1);
      size_t steps = 0;
      do {
        Shards basis;
        for (size_t i = 0; i < here.size(); ++i) {
          if (chosen[i] != 0) basis.push_back(here[i]);
        }
        if (offer(std::move(basis))) return true;
      } while (++steps < PackReader::kMostCandidates &&
               std::ranges::next_permutation(chosen).found);
    }
    const bool holders_here = std::ranges::all_of(pieces_, [this](const Piece& piece) {
      return fetcher_.stage(piece.shard, piece.columns) == Stage::here;
    });
    return holders_here && offer(holders_);
  }

  bool offer(Shards basis) {
    // Every basis that holds all the pieces gives the same bytes.
    if (holds_all_pieces(basis)) basis = holders_;
    std::ranges::sort(basis);
    if (offered_.size() >= PackReader::kMostCandidates || !offered_.insert(basis).second) {
      return false;
    }
    for (const Piece& piece : pieces_) {
      derive(basis, piece.shard, piece.columns,
             candidate_.writable().subspan(piece.start, piece.columns.size));
    }
    if (!judge_(candidate_.writable())) return false;
    condemn_dissenters(basis);
    return true;
  }

  void derive(const Shards& basis, size_t shard, Columns columns, MutableBytes out) const {
    if (contains(basis, shard)) {
      copy_bytes(fetcher_.bytes(shard, columns).view(), out.data());
      return;
    }
    std::vector<KnownShard> known;
    for (const size_t one : basis) known.push_back({one, fetcher_.bytes(one, columns).view()});
    const WantedShard wanted{shard, out};
    derive_shards(known, {&wanted, 1});
  }

  /// Acceptance vouches for the whole basis only in the columns of a piece that was derived from
  /// it, or is all of it. Elsewhere, a shard that disagrees may be the one that is right.
  void condemn_dissenters(const Shards& basis) {
    for (const Piece& piece : pieces_) {
      if (contains(basis, piece.shard) && layout_.data_shards > 1) continue;
      const Buffer expected(piece.columns.size);
      for (size_t shard = 0; shard < layout_.shards.size(); ++shard) {
        if (contains(basis, shard) || fetcher_.stage(shard, piece.columns) != Stage::here) continue;
        derive(basis, shard, piece.columns, expected.writable());
        if (fetcher_.bytes(shard, piece.columns).view() != expected.view()) fetcher_.condemn(shard);
      }
    }
  }

  ShardFetcher& fetcher_;
  const PackLayout& layout_;
  const std::vector<Piece>& pieces_;
  const PackReader::Judge& judge_;
  Shards holders_;
  Buffer candidate_;
  std::set<Shards> offered_;
};

}  // namespace

void search_range(ShardFetcher& fetcher, const PackLayout& layout, const std::vector<Piece>& pieces,
                  const PackReader::Judge& judge) {
  RangeSearch(fetcher, layout, pieces, judge).run();
}

}  // namespace strew
