// The command line itself: help, settings, wrong usage, and the standard streams.

#include <sstream>

#include "device.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;
using Usage = CliTest;
using Streams = VaultCliTest;

/// The commands that a help text lists.
Words commands_in(const std::string& help) {
  const size_t start = help.find("\nCommands:\n");
  if (start == std::string::npos) return {};
  Words names;
  std::istringstream lines(help.substr(start + 11));
  for (std::string line; std::getline(lines, line) && !line.empty();) {
    names.push_back(line.substr(2, line.find(' ', 2) - 2));
  }
  return names;
}

TEST_F(Usage, EveryCommandHasHelpWithAnExampleOfItself) {
  const Words top = commands_in(strew_.ok({"--help"}));
  EXPECT_THAT(top, testing::IsSupersetOf({"init", "join", "put", "get", "cat", "ls", "mkdir", "mv",
                                          "cp", "rm", "status", "sync", "account", "key"}));
  const auto expect_example = [&](const std::string& name) {
    const std::string help = output_of(strew_.script("strew " + name + " --help"));
    EXPECT_THAT(help, HasSubstr("Usage: strew " + name + " "));
    EXPECT_THAT(help, ContainsRegex("Examples:\n.*strew " + name));
    EXPECT_THAT(help, HasSubstr("--passphrase-file"));
  };
  for (const std::string& name : top) {
    const Words below = commands_in(strew_.ok({name, "--help"}));
    expect_example(name);
    for (std::string word : below) expect_example(word.insert(0, name + " "));
  }
  EXPECT_EQ(strew_.ok({"help", "put"}), strew_.ok({"put", "-h"}));
}

TEST_F(Usage, PrintsItsVersion) {
  EXPECT_THAT(strew_.ok({"--version"}), testing::MatchesRegex("strew [0-9]+\\.[0-9]+\\.[0-9]+\n"));
}

TEST_F(Usage, WrongUsageIsNamedBeforeAnythingIsAskedOrMade) {
  strew_.set("STREW_PASSPHRASE", std::nullopt);
  const std::vector<std::pair<Words, std::string>> cases = {
      {{}, "no command was given. See `strew --help`"},
      {{"key"}, "See `strew key --help`"},
      {{"frobnicate"}, "no command 'frobnicate'"},
      {{"account", "lsit"}, "no command 'lsit'"},
      {{"\x1b[2J"}, "'\\x1b[2J'"},
      {{"ls", "--colour"}, "no option '--colour'. See `strew ls --help`"},
      {{"status", "now"}, "'now' is one argument too many"},
      {{"get", "/a"}, "DEST is required"},
      {{"get", "/a", "-"}, "strew cat"},
      {{"mv", "/a"}, "strew mv --help"},
      {{"rm"}, "PATH is required"},
      {{"rm", "-r", ""}, "PATH is empty"},
      {{"ls", "--home"}, "--home"},
      {{"ls", "--home", ""}, "--home is empty"},
      {{"ls", "/.."}, "'/..'"},
      {{"cat", "/a", "--offset", "soon"}, "'soon' is not a size"},
      {{"cat", "/a", "--length=-1"}, "'-1' is not a size"},
      {{"put", "-"}, "no name"},
      {{"put", "-", "/folder/"}, "no name"},
      {{"put", "-", "/a", "--delete"}, "not for standard input"},
      {{"ls", "--passphrase-file", "f", "--passphrase-command", "c"}, "Keep one"},
      {{"init", "--parity", "-1", "a=/a"}, "'-1' is not a parity"},
      {with_folders({"init", "--parity", "2"}, "ab"), "parity"},
      {with_folders({"init"}, "aa"), "'a'"},
      {with_folders({"join"}, "aa"), "'a'"},
      {with_folders({"init", "--home", "a/home"}, "ab"), "inside the account"},
      {{"init", "/no/name"}, "without a name"},
      {{"init", "a=dav+htps://me@127.0.0.1/x"}, "dav+htps"},
      {{"join", "a=s3+http://key@127.0.0.1:port/bucket"}, "port"},
  };
  for (const auto& [arguments, message] : cases) {
    const Finished finished = strew_.run(arguments);
    EXPECT_TRUE(ended(finished, 2, {message})) << testing::PrintToString(arguments);
    EXPECT_EQ(finished.out, "");
  }
  EXPECT_TRUE(fs::is_empty(scratch_.path()));
}

TEST_F(Usage, ErrorsAreAlsoJson) {
  const Finished usage = strew_.run({"frobnicate", "--json"});
  EXPECT_TRUE(ended(usage, 2, {"no command"}));
  EXPECT_TRUE(has(json_lines(usage.out).at(0), {{"error", "there is no command 'frobnicate'"},
                                                {"fault", "invalid"},
                                                {"next_step", "See `strew --help`."}}));
  const Finished no_vault = strew_.run({"--json", "ls"});
  EXPECT_TRUE(ended(no_vault, 1, {"no vault", "strew init", "strew join"}));
  EXPECT_TRUE(has(json_lines(no_vault.out).at(0), {{"fault", "missing"}}));
}

TEST_F(Usage, TheHomeComesFromTheFlagThenTheEnvironmentThenTheDataFolder) {
  const auto looks_in = [&](const Words& arguments, const fs::path& home) {
    return ended(strew_.run(arguments), 1, {"'" + home.native() + "'"});
  };
  EXPECT_TRUE(looks_in({"--home", "x", "key", "sheet"}, at("x")));
  EXPECT_TRUE(looks_in({"key", "--home", "x", "sheet"}, at("x")));
  EXPECT_TRUE(looks_in({"--home", "x", "key", "sheet", "--home=y"}, at("y")));
  EXPECT_TRUE(looks_in({"ls"}, strew_.home()));
  strew_.set("STREW_HOME", std::nullopt);
  EXPECT_TRUE(looks_in({"ls"}, at("user/.local/share/strew")));
  strew_.set("XDG_DATA_HOME", at("data"));
  EXPECT_TRUE(looks_in({"ls"}, at("data/strew")));
  strew_.set("XDG_DATA_HOME", "relative");
  strew_.set("HOME", std::nullopt);
  EXPECT_TRUE(ended(strew_.run({"ls"}), 2, {"HOME is not set", "--home"}));
}

TEST_F(Streams, NamesThatLookLikeSyntaxAreNames) {
  const Words names = {"%%", "++", "-r", "[a,b]", "[a]", "ls", "x\x01", "{}"};
  Words arguments = {"mkdir", "--"};
  arguments.insert(arguments.end(), names.begin(), names.end());
  strew_.ok(arguments);
  Words found;
  for (const Fields& entry : strew_.json({"ls"})) found.push_back(entry.at("path").substr(1));
  EXPECT_EQ(found, names);
  EXPECT_EQ(strew_.ok({"ls", "--", "-r"}), "");
  strew_.ok({"rm", "[a,b]", "++", "ls", "%%", "{}", "--", "-r"});
  EXPECT_EQ(listing(), "/[a]\n/x\\x01\n");
}

TEST_F(Streams, QuietKeepsResultsAndWarningsOnly) {
  write_file(at("f"), "text");
  const Finished put = strew_.run({"put", "f", "--quiet"});
  EXPECT_TRUE(ended(put, 0));
  EXPECT_EQ(put.out + put.err, "");
  take_away("b");
  const Finished ls = strew_.run({"-q", "ls"});
  EXPECT_TRUE(ended(ls, 0, {"warning", "'b'"}));
  EXPECT_EQ(ls.out, "f\n");
}

TEST_F(Streams, AClosedPipeEndsQuietly) {
  const Bytes content = noise(8 * kMiB);
  store({{"big", content}});
  const Finished finished = run_command(strew_.script("strew cat /big | head -c 10"));
  EXPECT_TRUE(ended(finished, 0));
  EXPECT_EQ(finished.out, content.substr(0, 10));
  EXPECT_EQ(finished.err, "");
}

TEST_F(Streams, OutputThatCannotBeWrittenIsAnError) {
  store({{"f", "text"}});
  for (const std::string command : {"cat /f", "ls --json", "--help"}) {
    EXPECT_TRUE(ended(run_command(strew_.script("strew " + command + " >/dev/full")), 1,
                      {"standard output", "No space left"}));
  }
  EXPECT_TRUE(ended(run_command(strew_.script("strew cat /f >&-")), 1, {"standard output"}));
  EXPECT_EQ(strew_.ok({"cat", "/f"}), "text");
}

TEST_F(Streams, NoProgressIsDrawnWithoutATerminal) {
  write_file(at("f"), noise(kMiB));
  const Finished finished = strew_.run({"put", "f"});
  EXPECT_THAT(finished.out, HasSubstr("Stored 1 file (1.0 MiB) at '/f'"));
  EXPECT_THAT(finished.out, Not(HasSubstr("\r")));
  EXPECT_EQ(finished.err, "");
}

TEST_F(Usage, TheDemoRunsAnywhereAndLeavesNothingBehind) {
  write_file(at("my files/notes.txt"), "text");
  fs::create_directory(at("tmp"));
  strew_.set("TMPDIR", at("tmp"));
  strew_.set("STREW_PROGRAM", STREW_PROGRAM);
  Command demo = strew_.command({"--no-serve", "my files"});
  demo.argv[0] = STREW_SOURCE_DIR "/scripts/demo";
  EXPECT_THAT(output_of(demo), HasSubstr("The restored folder is identical"));
  EXPECT_THAT(files_below(scratch_.path()), testing::ElementsAre(at("my files/notes.txt")));
}

}  // namespace
}  // namespace strew::test
