// Names and labels stay text on a terminal, whichever command shows them.

#include "base/text.h"
#include "device.h"

namespace strew::test {
namespace {

/// Clears the screen, sets the title, has an 8-bit escape and turns the writing round.
const std::string kUnruly = "odd\x1b[2J\x1b]0;x\a\r\u009b\u202e";

class ShownText : public CliTest {
 protected:
  /// Runs the command for people, and returns its output. It must show the text, disarmed.
  Bytes shows(const Words& words, int exit_code = 0) {
    const Finished finished = strew_.run(words);
    const Bytes shown = finished.out + finished.err;
    EXPECT_EQ(finished.exit_code, exit_code) << printable(shown);
    EXPECT_THAT(shown, testing::HasSubstr("odd\\")) << words[0] << ' ' << printable(words.back());
    Bytes one_line = shown;
    std::erase(one_line, '\n');
    EXPECT_EQ(printable(one_line).size(), one_line.size()) << printable(shown);
    return finished.out;
  }
};

TEST_F(ShownText, NoCommandPassesAnEscapeSequenceOn) {
  const Process node(Command{{fs::path(STREW_PROGRAM).replace_filename("strew-bootstrap"),
                              "--listen", "127.0.0.1:0", "--state", at("node")}});
  wait_until([&] { return !node.running() || node.out().ends_with('\n'); });
  std::string network = node.out().substr(node.out().rfind(' ') + 1);
  network.pop_back();
  const Device other = another_device("other");
  other.ok({"init", "only=" + at("only").string()});
  strew_.ok({"init", "a=" + at("a").string() + "?read=folder"});
  strew_.ok({"friend", "add", "other", other.ok({"id"})});
  other.ok({"friend", "add", "owner", strew_.ok({"id"})});
  for (const Device& device : {strew_, other}) device.ok({"network", "join", network});

  const std::string folder = "/" + kUnruly;
  const std::string file = folder + folder;
  write_file(at(kUnruly) / kUnruly, noise(1000));
  fs::create_symlink(kUnruly, at(kUnruly) / "link");
  shows({"put", "--dry-run", kUnruly});
  shows({"put", kUnruly});
  shows({"ls", "-lR"});
  shows({"--json", "ls", "-R"});
  shows({"cp", file, file + "/below"}, 1);
  shows({"get", folder, "copy/"});
  shows({"cat", file + "x"}, 1);
  shows({"versions", file + "x"}, 1);
  shows({"friend", "remove", kUnruly}, 1);
  shows({"share", folder, "--with", "other"});
  const Bytes reference =
      shows({"share", file, "--public", "--tag", kUnruly, "--description", kUnruly});
  shows({"share", folder, "--public", "--tag", kUnruly});
  shows({"shares"});
  shows({"--json", "shares"});
  shows({"search", "odd"});
  shows({"--json", "search", "odd"});
  shows({"fetch", reference, "fetched/", "--folder", at("a/shared")});
  shows({"--home", other.home(), "inbox"});
  shows({"unshare", file});
  strew_.ok({"cp", file, folder + "2"});
  strew_.ok({"rm", "-r", folder});
  shows({"restore", folder});
  shows({"shred", "--yes", file});
  fs::remove_all(at("a/data"));
  shows({"check"}, 1);
}

}  // namespace
}  // namespace strew::test
