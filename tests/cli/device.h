#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <functional>
#include <map>
#include <ostream>
#include <string>
#include <vector>

#include "cloud/address/address.h"
#include "support/common/scratch.h"
#include "support/common/waiting.h"
#include "support/servers/process.h"

namespace strew::test {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

inline constexpr const char* kPassphrase = "correct horse";

/// A JSON object, flattened: "accounts/0/state". Strings are bare; other values are as in JSON.
using Fields = std::map<std::string, std::string>;

/// Throws unless every line is one JSON object.
std::vector<Fields> json_lines(const Bytes& output);

/// Runs the real program on one home.
class Device {
 public:
  /// Commands run in `folder`, with none of the user's own settings.
  Device(const fs::path& folder, const std::string& home_name);

  const fs::path& home() const { return home_; }
  /// For later commands. An empty optional takes the variable out.
  void set(const std::string& variable, std::optional<std::string> value);
  /// Sets the accounts' secrets, and returns `words` followed by each `NAME=URL`.
  Words with_accounts(Words words, const std::vector<AccountSpec>& accounts);

  Command command(const Words& arguments) const;
  /// A bash script in which `strew` is the program, and a pipeline fails if any part does.
  Command script(const std::string& text) const;
  Finished run(const Words& arguments) const { return run_command(command(arguments)); }
  /// The standard output. These throw unless the exit status is zero.
  Bytes ok(const Words& arguments) const { return output_of(command(arguments)); }
  std::vector<Fields> json(Words arguments) const;

 private:
  fs::path home_;
  Command base_;
};

/// Whether it exited with `code` and said all of `words` on standard error.
testing::AssertionResult ended(const Finished& finished, int code, const Words& words = {});

/// Whether `object` has all of `expected`.
testing::AssertionResult has(const Fields& object, const Fields& expected);

/// A scratch folder and a device, without a vault.
class CliTest : public testing::Test {
 protected:
  fs::path at(const fs::path& name) const { return scratch_ / name; }
  /// Folder accounts, one for each letter.
  std::vector<AccountSpec> folders(std::string_view letters) const;
  Words with_folders(Words words, std::string_view letters);
  Device another_device(const std::string& name) const { return {scratch_.path(), name}; }

  Scratch scratch_;
  Device strew_{scratch_.path(), "home"};
};

/// The same, with a vault over the folders a, b and c.
class VaultCliTest : public CliTest {
 protected:
  void SetUp() override { strew_.ok(with_folders({"init"}, "abc")); }

  /// Stores these files, by their paths from the vault's root.
  void store(const std::map<std::string, Bytes>& files);
  /// What `ls -R` prints.
  Bytes listing() const { return strew_.ok({"ls", "-R"}); }
  void take_away(const std::string& account) { fs::rename(at(account), at(account + ".away")); }
  void bring_back(const std::string& account) { fs::rename(at(account + ".away"), at(account)); }
};

}  // namespace strew::test
