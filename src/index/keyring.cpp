#include "index/keyring.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "index/ask.h"

namespace strew {
namespace {

constexpr std::string_view kRootName = "root";

std::vector<Bytes> read_parts(size_t /*position*/, Account& account, const Call& call) {
  constexpr size_t kMostRoots = 64;
  std::vector<Bytes> parts;
  for (const auto& [name, size] : listing_of(account, "keys", call)) {
    if (parts.size() == kMostRoots) break;
    if (!RootId::parse_hex(name.substr(name.find('/') + 1))) continue;
    try {
      parts.push_back(account.get(name, kMaxKeyPartSize, call));
    } catch (const Error& error) {
      if (error.fault() != Fault::missing) throw;
    }
  }
  return parts;
}

/// The parts that the accounts gave, and the accounts that gave no sound one.
struct Harvest {
  std::vector<PartSet> sets;
  std::vector<std::string> faulty;
  std::optional<Error> newer;
};

Harvest gather_parts(Grid& grid, Reporter& reporter) {
  const std::vector<size_t> asked = grid.reachable();
  const auto answers = ask(grid, asked, asked.size() - 1, Grid::Purpose::write, read_parts);
  for (const auto& [position, error] : answers.errors) grid.note_failure(position, error);
  Harvest harvest;
  for (const auto& [position, parts] : answers.values) {
    const Member& member = grid.member(position);
    bool sound = !parts.empty();
    for (const Bytes& part : parts) {
      try {
        add_part(harvest.sets, member.id, part);
      } catch (const Error& error) {
        if (error.fault() == Fault::newer_format) harvest.newer = error.within("a key part");
        sound = false;
      }
    }
    if (sound) continue;
    harvest.faulty.push_back(quote(member.name));
    reporter.warn(fmt::format("the key part on account {} is {}; `strew sync` mends it",
                              quote(member.name), parts.empty() ? "missing" : "damaged"));
  }
  return harvest;
}

Error too_few_parts(const Grid& grid, const Harvest& harvest) {
  if (harvest.newer) return *harvest.newer;
  size_t needed = 1;
  size_t total = grid.size();
  for (const PartSet& set : harvest.sets) {
    needed = std::max(needed, set.terms.threshold);
    total = set.terms.accounts.size();
  }
  if (grid.size() < needed) {
    return {Fault::unreachable,
            fmt::format("too few accounts: this vault needs {} of its {}, and {} given", needed,
                        total, grid.size() == 1 ? "1 was" : fmt::format("{} were", grid.size())),
            "Name more of its accounts."};
  }
  if (grid.reachable().size() < needed) return grid.too_few("opening the vault", needed);
  std::string names;
  for (const std::string& name : harvest.faulty) names += (names.empty() ? " on " : " and ") + name;
  return {Fault::corrupt, "too few key parts are sound: a part" + names + " is damaged or missing",
          "Name another of the vault's accounts as well."};
}

}  // namespace

Root current_root(Home& home) {
  const std::optional<Bytes> record = home.load(kRootName);
  if (!record) throw home.damaged();
  return Root::decode(*record);
}

void set_current_root(Home& home, const Root& root) { home.store(kRootName, root.encode()); }

Root recover_root(Grid& grid, const VaultId& vault, Passphrase& passphrase, Reporter& reporter) {
  Harvest harvest = gather_parts(grid, reporter);
  std::erase_if(harvest.sets, [&](const PartSet& set) { return set.terms.vault != vault; });
  std::ranges::sort(harvest.sets, std::greater(), [](const PartSet& set) {
    return std::pair(set.shares.size(), set.terms.generation);
  });
  size_t refusing = 0;
  for (const PartSet& set : harvest.sets) {
    if (!set.is_complete()) continue;
    try {
      if (std::optional<Root> root = open_root(set, passphrase)) return std::move(*root);
      refusing = std::max(refusing, set.shares.size());
    } catch (const Error& error) {
      if (error.fault() != Fault::corrupt) throw;
    }
  }
  // One account can forge a set of its own, so a refusal counts only if most accounts stand by it.
  const size_t sound =
      grid.reachable().size() - std::min(harvest.faulty.size(), grid.reachable().size());
  if (refusing > 0 && 2 * refusing > sound) {
    throw Error(Fault::wrong_passphrase, "wrong passphrase",
                "Check the keyboard layout and caps lock, and try again.");
  }
  throw too_few_parts(grid, harvest);
}

}  // namespace strew
