// Where passphrases and secrets come from, and what happens on a terminal.

#include <csignal>
#include <cstdlib>

#include "base/error.h"
#include "cli/progress.h"
#include "device.h"
#include "support/servers/servers.h"
#include "terminal.h"

namespace strew::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class Passphrase : public VaultCliTest {
 protected:
  void SetUp() override {
    VaultCliTest::SetUp();
    strew_.set("STREW_PASSPHRASE", std::nullopt);
  }

  Finished list_with_file(const Bytes& content) {
    write_file(at("pass"), content);
    return strew_.run({"ls", "--passphrase-file", "pass"});
  }
};

using Prompt = CliTest;
using Progress = VaultCliTest;

TEST_F(Passphrase, AFileMayEndInAnyLineBreakAndStartWithAByteOrderMark) {
  strew_.set("STREW_PASSPHRASE", "the flag wins");
  for (const char* content : {"correct horse", "correct horse\n", "correct horse\r\n",
                              "\xEF\xBB\xBF"
                              "correct horse\r\n"}) {
    EXPECT_TRUE(ended(list_with_file(content), 0)) << content;
  }
  EXPECT_TRUE(ended(list_with_file("correct horse \n"), 4));
}

TEST_F(Passphrase, AnUnusableSourceIsNamed) {
  EXPECT_TRUE(ended(list_with_file("\r\n"), 2, {"passphrase is empty"}));
  EXPECT_TRUE(ended(list_with_file(Bytes("\xFF\xFEx\0", 4)), 2, {"UTF-16"}));
  EXPECT_TRUE(ended(strew_.run({"ls", "--passphrase-file", "nowhere"}), 1, {"'nowhere'"}));
  EXPECT_TRUE(ended(strew_.run({"ls", "--passphrase-file", "/dev/zero"}), 2, {"longer than"}));
  EXPECT_TRUE(ended(strew_.run({"ls", "--passphrase-command", "echo correct horse; exit 7"}), 1,
                    {"--passphrase-command", "status 7"}));
  EXPECT_TRUE(ended(strew_.run({"ls", "--passphrase-command", "yes"}), 1, {"more than"}));
  EXPECT_TRUE(ended(strew_.run({"ls"}), 2, {"no terminal", "STREW_PASSPHRASE"}));
  strew_.set("STREW_PASSPHRASE", "");
  EXPECT_TRUE(ended(strew_.run({"ls"}), 2, {"STREW_PASSPHRASE is empty"}));
}

TEST_F(Passphrase, ACommandInheritsNoSecretAndDumpsNoCore) {
  for (const char* variable : {"STREW_PASSPHRASE", "STREW_SECRET_A", "STREW_DAV_PASSWORD"}) {
    strew_.set(variable, "hush");
  }
  output_of(strew_.script(
      "strew ls --passphrase-command 'env >seen; ulimit -Hc >limit; echo correct horse'"));
  EXPECT_THAT(contents_of(at("seen")), HasSubstr("STREW_HOME="));
  EXPECT_THAT(contents_of(at("seen")), Not(HasSubstr("hush")));
  EXPECT_EQ(contents_of(at("limit")), "0\n");
}

TEST_F(Passphrase, IsNeverTakenFromTheStreamThatIsStored) {
  const auto put = [&](const std::string& flags) {
    return run_command(strew_.script("printf 'correct horse\\n' >in; strew put - /f <in " + flags));
  };
  EXPECT_TRUE(ended(put(""), 2, {"no terminal"}));
  EXPECT_TRUE(ended(put("--passphrase-file /dev/stdin"), 2, {"cannot be both"}));
  EXPECT_TRUE(ended(put("--passphrase-command 'cat; echo correct horse'"), 0));

  Terminal terminal;
  Command command = terminal.attach(strew_.command({"put", "-", "/g"}));
  command.input = "piped";
  Process process(command);
  terminal.answer("Passphrase: ", "correct horse\n");
  EXPECT_TRUE(ended(process.wait(), 0));

  strew_.set("STREW_PASSPHRASE", kPassphrase);
  EXPECT_EQ(strew_.ok({"cat", "/f"}), "correct horse\n");
  EXPECT_EQ(strew_.ok({"cat", "/g"}), "piped");
}

TEST_F(Passphrase, AnInterruptedPromptRestoresTheTerminal) {
  Terminal terminal;
  Process process(terminal.attach(strew_.command({"ls"})));
  terminal.await("Passphrase: ");
  EXPECT_FALSE(terminal.echoes());
  terminal.answer("Passphrase: ", "half\x03");
  EXPECT_EQ(process.wait().exit_code, 128 + SIGINT);
  EXPECT_TRUE(terminal.echoes());
}

TEST_F(Prompt, ComposedAndDecomposedSpellingsAreOnePassphrase) {
  strew_.set("STREW_PASSPHRASE", "caf\u00E9");
  strew_.ok(with_folders({"init"}, "ab"));
  strew_.set("STREW_PASSPHRASE", "cafe\u0301");
  EXPECT_TRUE(ended(strew_.run({"ls"}), 0));
  EXPECT_TRUE(ended(strew_.run(with_folders({"--home", "other", "join"}, "b")), 0));
}

TEST_F(Prompt, InitAsksForSecretsAndTwiceForThePassphraseWithoutEcho) {
  NginxServer server;
  const AccountSpec account = server.account("dav");
  const Words init = {"init", "dav=" + account.url};
  strew_.set("STREW_PASSPHRASE", std::nullopt);
  strew_.set("STREW_SECRET_DAV", std::nullopt);
  EXPECT_TRUE(ended(strew_.run(init), 2, {"no terminal", "STREW_SECRET_DAV"}));

  Terminal terminal;
  Process process(terminal.attach(strew_.command(init)));
  terminal.answer("Password of account 'dav': ", account.secret + "\n");
  terminal.answer("New passphrase", "open sesame\n");
  terminal.answer("again: ", "open sesame\n");
  EXPECT_TRUE(ended(process.wait(), 0)) << terminal.screen();
  EXPECT_THAT(terminal.screen(), Not(HasSubstr("sesame")));
  EXPECT_THAT(terminal.screen(), Not(HasSubstr(account.secret)));
  EXPECT_TRUE(terminal.echoes());
  EXPECT_TRUE(ended(strew_.run({"status", "--passphrase-command", "echo open sesame"}), 0));
}

TEST_F(Prompt, InitMakesNothingIfTheTwoPassphrasesDiffer) {
  strew_.set("STREW_PASSPHRASE", std::nullopt);
  Terminal terminal;
  Process process(terminal.attach(strew_.command(with_folders({"init"}, "abc"))));
  terminal.answer("New passphrase", "one\n");
  terminal.answer("again: ", "two\n");
  EXPECT_EQ(process.wait().exit_code, 1);
  terminal.await("differ");
  EXPECT_TRUE(fs::is_empty(scratch_.path()));
}

TEST_F(Progress, IsDrawnAndErasedOnATerminal) {
  write_file(at("f"), noise(4 * kMiB));
  for (const Words& arguments : {Words{"put", "f"}, Words{"get", "/f", "back"}}) {
    Terminal terminal;
    output_of(terminal.attach(strew_.command(arguments)));
    terminal.await("0:00 left\r\x1b[K");
    EXPECT_THAT(terminal.screen(),
                ContainsRegex(R"(\[#+\] 100%  4.0 MiB of 4.0 MiB  [0-9.]+ .?i?B/s  0:00 left)"));
  }
  Terminal terminal;
  output_of(terminal.attach(strew_.command({"get", "/f", "again", "--quiet"})));
  EXPECT_EQ(terminal.screen(), "");
}

TEST_F(Progress, AnInterruptEndsATransferAndErasesTheBar) {
  Terminal terminal;
  Process process(terminal.attach(strew_.script("exec strew put - /endless </dev/zero")));
  terminal.await("B/s");
  process.signal(SIGINT);
  EXPECT_EQ(process.wait().exit_code, 128 + SIGINT);
  wait_until([&] { return terminal.screen().ends_with("\r\x1b[K"); });
  EXPECT_EQ(listing(), "");
}

TEST(ProgressMeter, ShowsTheRecentRateAndTheTimeLeftOfAGrowingTotal) {
  using std::chrono::seconds;
  cli::ProgressMeter meter;
  EXPECT_EQ(meter.line(seconds(0), 0, kGiB, 60), "  0%  0 B of 1.0 GiB  0 B/s  --:-- left");
  EXPECT_EQ(meter.line(seconds(10), 100 * kMiB, 200 * kMiB, 74),
            "[#####     ]  50%  100.0 MiB of 200.0 MiB  10.0 MiB/s  0:10 left");
  EXPECT_EQ(meter.line(seconds(30), 120 * kMiB, 4000 * kMiB, 60),
            "  3%  120.0 MiB of 3.9 GiB  1.0 MiB/s  1:04:40 left");
  EXPECT_EQ(meter.line(seconds(50), 120 * kMiB, 4000 * kMiB, 60),
            "  3%  120.0 MiB of 3.9 GiB  0 B/s  --:-- left");
  EXPECT_EQ(meter.line(seconds(51), 120 * kMiB, 100, 4), "100%");
  EXPECT_EQ(cli::ProgressMeter().line(seconds(2), 4 * kMiB, 0, 79), "4.0 MiB  2.0 MiB/s");
}

}  // namespace
}  // namespace strew::test
