// Search by likeness for pictures, with the real programs.

#include <fcntl.h>

#include "base/file.h"
#include "dav/program/program.h"
#include "support/media/media.h"
#include "trees.h"

namespace strew::test {
namespace {

class PublicPictures : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    node_.emplace(Command{{fs::path(STREW_PROGRAM).replace_filename("strew-bootstrap"), "--listen",
                           "127.0.0.1:0", "--state", at("node")}});
    wait_until([&] { return !node_->running() || node_->out().ends_with('\n'); });
    const std::string said = node_->out().substr(0, node_->out().size() - 1);
    owner_.ok({"init", "x=" + at("x").string() + "?read=folder"});
    owner_.ok({"network", "join", said.substr(said.rfind(' ') + 1)});
  }

  std::vector<Fields> like(ByteView file) {
    write_file(at("query"), file);
    return owner_.json({"search", "--like", "query"});
  }

  Device owner_ = another_device("alice");
  std::optional<Process> node_;
};

TEST_F(PublicPictures, AreFoundInAFolderByTheirLooksOrIfBrokenByTheirBytes) {
  const Bytes broken = Scene(2).png(200, 150).substr(0, 9000);
  write_file(at("Album/deep/no extension"), Scene(1).png(200, 150));
  write_file(at("Album/broken.png"), broken);
  owner_.ok({"put", "Album"});
  owner_.ok({"share", "/Album", "--public"});

  EXPECT_TRUE(has(like(broken).at(0), {{"name", "Album"}, {"looks_alike", "false"}}));
  EXPECT_TRUE(ended(owner_.run({"search", "--like", "query"}), 0, {"by its bytes", "cut short"}));
  EXPECT_THAT(like(Scene(3).jpeg(100, 75)), testing::IsEmpty());
  const Bytes copy = Scene(1).jpeg(100, 75, "-quality 60");
  EXPECT_TRUE(has(like(copy).at(0), {{"name", "Album"}, {"looks_alike", "true"}}));
  EXPECT_THAT(owner_.ok({"search", "--like", "query"}), testing::HasSubstr("looks alike"));
  owner_.ok({"unshare", "/Album"});
  EXPECT_THAT(like(copy), testing::IsEmpty());
}

TEST_F(PublicPictures, APictureMayBeASparseFile) {
  const Bytes jpeg = Scene(1).jpeg(200, 150);
  const File file = File::open(at("padded.jpg"), O_WRONLY | O_CREAT);
  // A comment of the greatest length, all zeros.
  file.write("\xff\xd8\xff\xfe\xff\xff");
  file.write_at(4 + 0xffff, jpeg.substr(2));
  owner_.ok({"put", "padded.jpg"});
  owner_.ok({"share", "/padded.jpg", "--public"});
  EXPECT_THAT(like(Scene(1).png(100, 75)), testing::SizeIs(1));
}

TEST_F(PublicPictures, ADirectShareReadsPicturesPastItsLimitAndNoOtherFiles) {
  const Bytes film = noise(17 * kMiB);
  write_file(at("Album/with a film.jpg"), Scene(1).jpeg(200, 150) + noise(17 * kMiB, 2));
  write_file(at("Album/film.jpg"), film);
  owner_.ok({"put", "Album"});
  owner_.ok({"share", "/Album", "--public", "--direct"});
  EXPECT_THAT(like(Scene(1).png(100, 75)), testing::SizeIs(1));
  EXPECT_THAT(like(film), testing::IsEmpty());
}

}  // namespace
}  // namespace strew::test
