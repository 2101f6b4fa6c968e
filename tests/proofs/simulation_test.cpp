#include <fmt/format.h>
#include <gmock/gmock.h>

#include "cloud/shared_folder.h"
#include "disk.h"
#include "link.h"
#include "model.h"
#include "replay.h"
#include "sharing_steps.h"
#include "support/common/seeds.h"
#include "support/vaults/shorthand.h"
#include "turnstile.h"
#include "vault/api/accounts.h"
#include "vault/api/gc.h"
#include "vault/api/health.h"
#include "vault/api/keys.h"
#include "vault/api/setup.h"
#include "vault/api/streams.h"
#include "vault/core/pending_tasks.h"
#include "vault/core/vault_core.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;
using Random = std::mt19937_64;

constexpr size_t kDevices = 3;
constexpr size_t kStorms = 4;
constexpr size_t kRoundsPerStorm = 3;
constexpr size_t kStepsPerRound = 3;

struct Machine {
  size_t number = 0;
  Random random;
  std::optional<Vault> vault;
  /// The account that it cannot reach.
  std::string away;
  /// Instead of being out of reach, that account lies.
  bool is_lied_to = false;
  /// How many calls remain before it is cut off from all.
  std::atomic<int64_t> calls_left = INT64_MAX;
  bool is_network_down = false;

  bool chance(size_t one_in) { return random() % one_in == 0; }

  /// Few enough that devices often mean the same one.
  Path folder() {
    Path path = Path().child(std::string(1, "xyz"[random() % 3]));
    return chance(3) ? path.child(std::string(1, "xyz"[random() % 3])) : path;
  }
  Path file() { return (chance(4) ? Path() : folder()).child(chance(2) ? "f" : "g"); }
  Path existing() {
    std::vector<Path> paths{file()};
    walk(*vault, Path(), FolderId(), [&](const Path& path, const Entry&) {
      if (path.names().front() != SharingSteps::kFolder) paths.push_back(path);
    });
    return paths[random() % paths.size()];
  }

  /// Whether one account lies while it does without another: one that failed when it was cut off,
  /// or that was away before and has not been asked since.
  bool has_two_faults() {
    if (!is_lied_to || away.empty()) return false;
    const std::shared_ptr<Connections> connections = core_of(*vault).connections();
    const AccountPool& pool = connections->pool();
    return std::ranges::any_of(pool.everyone(), [&](size_t position) {
      return pool.member(position).name != away && !is_reachable(pool.health(position));
    });
  }
};

/// Makes a folder the working one while it lives. Paths through `kHere` are the same in every run,
/// and so is what the vault stores of them.
class WorkingFolder {
 public:
  static constexpr const char* kHere = "/proc/self/cwd";

  explicit WorkingFolder(const fs::path& folder) { fs::current_path(folder); }
  ~WorkingFolder() {
    std::error_code ignored;
    fs::current_path(before_, ignored);
  }
  WorkingFolder(const WorkingFolder&) = delete;
  WorkingFolder& operator=(const WorkingFolder&) = delete;

 private:
  const fs::path before_ = fs::current_path();
};

/// Has the libraries draw the random bytes that they need once in a process, outside any replay.
uint64_t after_warming_up(uint64_t seed) {
  World world;
  const Vault vault =
      create_vault(world.home("any"), kPassphrase, {{"a", world.scratch / "a"}}, 0,
                   {.reporter = world.reporter, .stretch_cost = world.environment.stretch_cost});
  return seed;
}

/// With shares, accounts do not lie and the parity stays: a revocation counts on any two quorums
/// having an honest account in common.
enum class Work { files, files_and_shares };

/// Storms of random work under outages, each followed by a calm in which the devices must agree.
/// The seed fixes all that happens.
class Simulation {
 public:
  Simulation(uint64_t seed, Work work)
      : replay_(after_warming_up(seed)),
        random_(seed),
        turnstile_(seed),
        drops_history_(seed % 2),
        shares_(work == Work::files_and_shares) {
    if (shares_) {
      world_.environment.open_account = [open = world_.environment.open_account,
                                         all = world_.specs()](const AccountSpec& spec) {
        return open(all.at(spec.name.front() - 'a'));
      };
    }
    const std::chrono::hours forever(1);
    world_.environment.timeouts = {forever, forever, forever, forever};
    // One file for all stands for a user who copies it at once.
    if (seed % 4 >= 2) world_.environment.key_file = fs::path(WorkingFolder::kHere) / "vault.key";
    for (size_t i = 0; i < kDevices; ++i) {
      Machine& machine = machines_[i];
      machine.number = i;
      machine.random.seed(random_());
      machine.vault = i == 0 ? create_vault(home(machine), passphrases_.back(), specs(), 1,
                                            environment(machine))
                             : join_vault(home(machine), passphrases_.back(), specs(), false,
                                          environment(machine));
    }
  }

  void run(size_t storms = kStorms) {
    for (size_t i = 0; i < storms && !testing::Test::HasFailure(); ++i) {
      if (shares_ && readable_members() > 0) revoke_behind_their_backs();
      plan_change();
      for (size_t round = 0; round < kRoundsPerStorm; ++round) storm();
      note("calm");
      // Packs stored beside an account's removal lack a shard until the next commit or sync.
      expect_new_device_whole(!removes_);
      // A device that sleeps through a calm meets its changes late. With a key file, its shreds
      // would stay pending.
      const bool sleeps =
          !change_ && !world_.environment.key_file && i + 1 < storms && random_() % 2 == 0;
      EXPECT_NO_THROW(calm(sleeps ? kDevices - 1 : kDevices));
    }
    EXPECT_FALSE(testing::Test::HasFailure()) << log_;
  }

  World::Holdings holdings() const { return world_.snapshot(); }
  const GreedyRecipient& recipient() const { return recipient_; }

 private:
  /// How an account is read. With `apart`, its shared folder lies elsewhere.
  enum class Access { usual, apart, none };

  fs::path home(const Machine& machine) { return world_.home(std::to_string(machine.number)); }
  std::vector<AccountSpec> specs() const { return specs(members_); }

  /// With shares, the accounts go by the addresses of folders, in which only their copies lie.
  std::vector<AccountSpec> specs(const std::vector<size_t>& positions) const {
    std::vector<AccountSpec> all = world_.specs(positions);
    if (!shares_) return all;
    for (AccountSpec& spec : all) {
      const std::string folder = fs::path(WorkingFolder::kHere) / spec.name;
      const Access access = access_.at(spec.name.front() - 'a');
      spec = {spec.name, folder + (access == Access::none ? "" : "?read=folder")};
      if (access == Access::apart) spec.url += "&shared=" + folder + "-apart";
    }
    return all;
  }

  std::vector<fs::path> shared_folders() const {
    std::vector<fs::path> folders;
    for (const AccountSpec& spec : world_.specs()) {
      folders.push_back(world_.scratch / spec.name / "shared");
      folders.push_back(world_.scratch / (spec.name + "-apart"));
    }
    return folders;
  }

  size_t readable_members() const {
    return std::ranges::count_if(
        members_, [this](size_t member) { return access_.at(member) != Access::none; });
  }

  void pass(Machine& machine, const std::string& account) {
    Replay::yield();
    turnstile_.pass(machine.number);
    if (--machine.calls_left < 0 || (account == machine.away && !machine.is_lied_to)) {
      throw Error(Fault::unreachable, "an outage");
    }
  }

  Environment environment(Machine& machine) {
    const Gate gate = [&](const std::string& account, const std::string&, ByteView) {
      pass(machine, account);
    };
    Environment own = gated(world_.environment, gate,
                            [&](const std::string& account) { return account == machine.away; });
    own.open_shared_folder = [gate](const AccountSpec& spec) {
      return std::make_shared<Link>(open_shared_folder(spec, system_clock()), spec.name, gate,
                                    Lies());
    };
    return own;
  }

  SharingSteps::Actor actor(Machine& machine) {
    const auto reach_network = [this, &machine] {
      pass(machine, "the network");
      if (machine.is_network_down) throw Error(Fault::unreachable, "the network is down");
    };
    return {*machine.vault, machine.number, machine.random, reach_network,
            [this, &machine](const std::string& line) { note(machine, line); }};
  }

  void note(const std::string& line) {
    const std::scoped_lock lock(mutex_);
    log_ += line + '\n';
  }
  void note(const Machine& machine, const std::string& line) {
    note(fmt::format("  {}: {}", machine.number, line));
  }

  /// Chooses the storm's change of passphrase, accounts or parity, if any, and who makes it.
  void plan_change() {
    changer_ = random_() % kDevices;
    change_ = {};
    const size_t position = random_() % members_.size();
    const std::string leaving = specs()[position].name;
    const AccountSpec joining = specs({unused_}).front();
    const size_t kind = random_() % 6;
    removes_ = kind == 1 || (kind == 2 && members_.size() > 3);
    changes_passphrase_ = kind == 0;
    changes_parity_ = kind == 3 && !shares_;
    if (kind == 0) {
      change_ = [text = passphrases_.emplace_back(passphrases_.back() + "+")](Vault& vault) {
        change_passphrase(vault, text);
      };
    } else if (kind == 1) {
      members_[position] = unused_++;
      change_ = [=](Vault& vault) { replace_account(vault, leaving, joining, false); };
    } else if (kind == 2 && members_.size() == 3) {
      members_.push_back(unused_++);
      change_ = [=](Vault& vault) { add_account(vault, joining, false); };
    } else if (kind == 2) {
      members_.erase(members_.begin() + static_cast<ptrdiff_t>(position));
      change_ = [=](Vault& vault) { remove_account(vault, leaving, false); };
    } else if (shares_) {
      Access& access = access_.at(members_[position]);
      const bool may_close = readable_members() > 1 && random_() % 2 == 0;
      access = access != Access::none && may_close ? Access::none
               : access == Access::usual           ? Access::apart
                                                   : Access::usual;
      change_ = [spec = specs()[position]](Vault& vault) { set_account(vault, spec); };
    } else if (kind == 3) {
      change_ = [parity = parity_ = 3 - parity_](Vault& vault) {
        change_parity(vault, parity, false);
      };
    }
    changed_ = !change_;
    note(fmt::format("storm with change {} of '{}' by {}", kind, leaving, changer_));
  }

  void storm() {
    const std::string away = random_() % 3 == 0 ? specs()[random_() % members_.size()].name : "";
    for (Machine& machine : machines_) {
      machine.away = machine.chance(5) ? specs()[random_() % members_.size()].name : away;
      machine.is_lied_to = machine.chance(3) && !shares_;
      machine.is_network_down = shares_ && machine.chance(3);
    }
    note(fmt::format("round without '{}' '{}' '{}'", machines_[0].away, machines_[1].away,
                     machines_[2].away));
    // An upload that is deleted while it has no room leaves no history.
    const bool is_full = drops_history_ && random_() % 3 == 0;
    std::optional<FullDisk> full_home;
    if (is_full) {
      model_.dropping_history();
      for (const size_t member : members_)
        world_.account(member).set_capacity(bytes_on(world_.account(member)) + random_() % 20'000);
      full_home.emplace(home(machines_[random_() % kDevices]));
      note("the accounts and a home are full");
    }
    turnstile_.run(kDevices, std::array{2, 8, 40}[random_() % 3], [this](size_t number) {
      Machine& machine = machines_[number];
      for (size_t i = 0; i < kStepsPerRound; ++i) {
        if (machine.chance(6)) machine.calls_left = static_cast<int64_t>(machine.random() % 80);
        attempt(machine, [&] { step(machine); });
      }
    });
    for (Machine& machine : machines_) {
      machine.away.clear();
      machine.is_network_down = false;
    }
    for (const size_t member : members_) world_.account(member).set_capacity(std::nullopt);
  }

  /// One device takes a share back. The other two have not heard of it when they settle, one of
  /// them with a new file in the share. A storm seldom brings that about, since a commit merges
  /// too.
  void revoke_behind_their_backs() {
    note("a revocation that two devices have not seen");
    const size_t first = random_() % kDevices;
    Machine& revoker = machines_[first];
    Machine& editor = machines_[(first + 1) % kDevices];
    Machine& bystander = machines_[(first + 2) % kDevices];
    refresh(revoker);
    enlist(*revoker.vault);
    const Share share = sharing_.share_for_two(actor(revoker));
    for (Machine& machine : machines_) {
      refresh(machine);
      enlist(*machine.vault);
      if (machine.chance(3)) machine.away = specs()[random_() % members_.size()].name;
    }
    attempt(revoker, [&] {
      sharing_.revoke(actor(revoker), share);
      if (revoker.chance(2)) sharing_.settle(actor(revoker), Settle::what_is_due);
    });
    attempt(editor, [&] { sharing_.edit_and_settle(actor(editor), share); });
    if (share.direct) attempt(bystander, [&] { recipient_.call_on(*bystander.vault); });
    attempt(bystander, [&] { sharing_.settle(actor(bystander), Settle::everything); });
  }

  void attempt(Machine& machine, const std::function<void()>& work) {
    try {
      work();
    } catch (const std::exception&) {
      const Error error = current_error();
      note(machine, "-> " + error.full_text());
      const bool waits = error.full_text().find("could not be moved") != std::string::npos;
      // An account that lies while it is being added is rightly turned down.
      const bool is_unfit =
          machine.is_lied_to &&
          error.full_text().starts_with("account '" + machine.away + "': the account failed to");
      EXPECT_TRUE(waits || is_unfit ||
                  (error.fault() != Fault::corrupt && error.fault() != Fault::failed))
          << error.full_text();
    }
    if (shares_ && machine.vault) recipient_.listen_to(*machine.vault);
    recipient_.try_everything();
    // A device that was cut off starts again as a new process.
    if (machine.calls_left < 0) machine.vault.reset();
    machine.calls_left = INT64_MAX;
  }

  template <typename Open>
  Vault with_newest_passphrase_that_works(Open open) {
    for (size_t i = passphrases_.size() - 1;; --i) {
      try {
        return open(passphrases_[i]);
      } catch (const Error& error) {
        if (error.fault() != Fault::wrong_passphrase || i == 0) throw;
      }
    }
  }

  void refresh(Machine& machine) {
    if (!machine.vault) {
      machine.vault = with_newest_passphrase_that_works([&](const std::string& passphrase) {
        return Vault(home(machine), passphrase, environment(machine));
      });
    }
    following_passphrase(machine, [&] { machine.vault->refresh(); });
  }

  /// Does as a user who is told that the passphrase has changed.
  void following_passphrase(Machine& machine, const std::function<void()>& work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.fault() != Fault::wrong_passphrase) throw;
      note(machine, "follows the passphrase");
      change_passphrase(*machine.vault, passphrases_.back());
    }
  }

  void step(Machine& machine) {
    if (!machine.vault || !machine.chance(3)) refresh(machine);
    Vault& vault = *machine.vault;
    enlist(vault);
    if (machine.number == changer_ && !changed_ && machine.chance(3)) {
      note(machine, "change");
      change_(vault);
      changed_ = true;
      return;
    }
    if (shares_ && !machine.chance(4)) return sharing_.step(actor(machine));
    const size_t kind = machine.random() % 16;
    if (kind < 7) write(machine);
    if (kind >= 7 && kind < 11) move_or_remove(machine, kind < 10);
    if (kind == 11 || kind == 12) shred_something(machine);
    if (kind == 13 || kind == 14) collect(machine);
    if (kind == 15 || (shares_ && machine.chance(2))) sync(vault);
    if (machine.chance(4)) return;
    if (machine.chance(8)) owe(*core_of(vault).home, PendingTask::tidy);
    vault.commit();
    const bool is_promised = is_within_promises(machine) && !vault.held_back();
    if (is_promised) model_.acknowledged(machine.number);
    note(machine, is_promised ? "committed" : "committed beyond the promises");
  }

  /// Whether a new device must see the commit just made. If not, it met more than m faults, and
  /// only has to arrive in the calm.
  bool is_within_promises(Machine& machine) const {
    // A mirror that reached one account has used up its m, and that one may lie or be lost next.
    if (core_of(*machine.vault).connections()->pool().reachable().size() == 1) return false;
    // A removed account knows nothing of the new root, so beside a liar and an account that is not
    // asked, none may tell of it.
    return !(machine.has_two_faults() && has_missed_removal(*machine.vault));
  }

  bool has_missed_removal(const Vault& vault) const {
    return std::ranges::any_of(vault.accounts(), [members = specs()](const AccountSpec& account) {
      return std::ranges::count(members, account.name, &AccountSpec::name) == 0;
    });
  }

  void write(Machine& machine) {
    const Path path = machine.file();
    // Some bytes come up again and again, so that chunks are reused.
    const uint64_t seed = machine.chance(3) ? machine.random() % 3 : machine.random();
    const Bytes bytes = noise(100 + seed % 3 * 9000, seed);
    FileWriter writer(*machine.vault, machine.chance(2) ? Route::direct : Route::spool);
    writer.write(bytes);
    if (machine.chance(4)) refresh(machine);
    const auto replacing = [this](const std::optional<Entry>& old) {
      if (old) model_.released({old->version.content});
    };
    const ContentId id =
        writer.finish(path, {.parents = Parents::create, .precondition = replacing})
            .entry.version.content;
    model_.written(machine.number, id, bytes);
    note(machine, fmt::format("wrote {} as {} from {}", path.text(), id.hex(), seed));
  }

  void move_or_remove(Machine& machine, bool moves) {
    Vault& vault = *machine.vault;
    const Path from = machine.existing();
    const Path to = get_entry(vault, from).is_folder() ? machine.folder() : machine.file();
    note(machine, moves ? "mv " + from.text() + " " + to.text() : "rm " + from.text());
    const Contents released = current_at(vault, moves ? to : from);
    moves ? mv(vault, from.text(), to.text()) : rm(vault, from.text());
    model_.released(released);
  }

  void shred_something(Machine& machine) {
    const Path path = machine.existing();
    const Contents doomed = doomed_by_shredding(*machine.vault, path);
    std::string ids;
    for (const ContentId& id : doomed) ids += " " + id.hex();
    note(machine, "shred " + path.text() + ids);
    model_.shredding(doomed);
    shred(*machine.vault, path, Depth::recursive);
    if (is_within_promises(machine)) model_.shredded(doomed);
  }

  void collect(Machine& machine) {
    GcOptions options;
    if (drops_history_) {
      model_.dropping_history();
      options.keep = std::chrono::seconds(0);
    }
    note(machine, "gc");
    note(machine, fmt::format("freed {}", collect_garbage(*machine.vault, options).freed_objects));
  }

  /// With only the accounts, of which one may be lost.
  void expect_new_device_whole(bool lose_one) {
    const size_t lost = members_[random_() % members_.size()];
    note(fmt::format("new device; account {} is lost: {}", lost, lose_one));
    for (const size_t member : members_) {
      for (const auto& [name, bytes] : world_.account(member).snapshot()) {
        if (name.starts_with("keys/") || name.starts_with("heads/"))
          note(fmt::format("  account {} holds {}", member, name));
      }
    }
    const size_t warned = world_.reporter.warnings().size();
    if (lose_one) world_.account(lost).set_mode(MemoryAccount::Mode::offline);
    fs::remove_all(world_.home("new"));
    // A lone mirror's word that a passphrase is wrong does not count beside removed accounts. So
    // they are left out while the newest may not be in force yet.
    const std::vector<AccountSpec> named = changes_passphrase_ ? specs() : specs({});
    const auto join = [&](const std::string& passphrase) {
      return join_vault(world_.home("new"), passphrase, named, true, world_.environment);
    };
    EXPECT_NO_THROW({
      Vault vault = with_newest_passphrase_that_works(join);
      note(world_.reporter.warnings().substr(warned));
      model_.expect_in(vault);
    });
    world_.account(lost).set_mode(MemoryAccount::Mode::ok);
  }

  void calm(size_t awake) {
    if (!changed_) {
      refresh(machines_[changer_]);
      change_(*machines_[changer_].vault);
    }
    for (size_t turn = 0; turn < 3 * awake; ++turn) {
      Machine& machine = machines_[turn % awake];
      refresh(machine);
      // While heads are still under the old root too, only a commit meets the new one.
      following_passphrase(machine, [&] { sync(*machine.vault); });

      if (shares_) sharing_.settle(actor(machine), Settle::everything);
      model_.acknowledged(machine.number);
    }
    Vault& first = *machines_[0].vault;
    // What was stored beside a change of parity has the old one until a repair.
    if (changes_parity_) repair(first, {});
    model_.expect_in(first);
    EXPECT_EQ(check(first).verdict, CheckReport::Verdict::sound);
    for (size_t i = 0; i < awake; ++i) {
      Vault& vault = *machines_[i].vault;
      refresh(machines_[i]);
      EXPECT_EQ(tree_of(vault), tree_of(first));
      EXPECT_THAT(vault.accounts(), testing::UnorderedElementsAreArray(specs()));
      const Pending pending = pending_rotation(vault);
      EXPECT_EQ(pending ? pending->what() : std::string(), "") << "on device " << i;
      if (shares_ && readable_members() > 0) sharing_.expect_delivered(vault);
    }
    recipient_.try_everything();
    recipient_.call_on(first);
    expect_new_device_whole(true);
  }

  /// First, since it must outlive every thread.
  Replay replay_;
  Random random_;
  Turnstile turnstile_;
  const bool drops_history_;
  const bool shares_;
  World world_{3 + kStorms};
  const WorkingFolder working_folder_{world_.scratch.path()};
  std::vector<Access> access_{Access::usual, Access::usual, Access::none, Access::usual,
                              Access::usual, Access::none,  Access::usual};
  std::vector<size_t> members_{0, 1, 2};
  size_t unused_ = 3;
  size_t parity_ = 1;
  std::vector<std::string> passphrases_{"passphrase"};
  std::function<void(Vault&)> change_;
  size_t changer_ = 0;
  bool changed_ = true;
  bool removes_ = false;
  bool changes_passphrase_ = false;
  bool changes_parity_ = false;
  Model model_;
  GreedyRecipient recipient_{shared_folders(), world_.environment};
  SharingSteps sharing_{model_, recipient_};
  std::mutex mutex_;
  std::string log_;
  std::array<Machine, kDevices> machines_;
};

class ThreeDevices : public testing::TestWithParam<uint64_t> {};

TEST_P(ThreeDevices, ConvergeAndLoseNothing) { Simulation(GetParam(), Work::files).run(); }

class ThreeSharingDevices : public testing::TestWithParam<uint64_t> {};

TEST_P(ThreeSharingDevices, ShareOnlyWhatTheyMeanToAndTakeItBack) {
  Simulation simulation(GetParam(), Work::files_and_shares);
  simulation.run();
  EXPECT_GT(simulation.recipient().files_read(), 0U);
  EXPECT_GT(simulation.recipient().ends_seen(), 0U);
}

TEST(ASimulation, StoresTheSameBytesWhenItsSeedIsRunAgain) {
  if (!Replay::kIsExact) GTEST_SKIP() << "a sanitizer needs real threads";
  const auto run = [](uint64_t seed) {
    Simulation simulation(seed, Work::files_and_shares);
    simulation.run(1);
    return simulation.holdings();
  };
  EXPECT_TRUE(run(3) == run(3));
}

INSTANTIATE_TEST_SUITE_P(Seed, ThreeDevices, testing::ValuesIn(seeds(4)),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Seed, ThreeSharingDevices, testing::ValuesIn(seeds(3)),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace strew::test
