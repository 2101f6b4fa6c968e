#include "hosted.h"
#include "web/page_files.h"

namespace strew::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

TEST_F(Hosted, EveryFileOfThePageIsServedAsItIsInTheSources) {
  const std::filesystem::path folder = STREW_SOURCE_DIR "/web/page";
  const std::map<std::string, std::string> types = {{".html", "text/html"},
                                                    {".css", "text/css"},
                                                    {".js", "text/javascript"},
                                                    {".svg", "image/svg+xml"}};
  size_t count = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(folder)) {
    if (file.is_directory()) continue;
    ++count;
    const std::string target = "/ui/" + file.path().lexically_relative(folder).native();
    const Answer answer = page().bare("GET", target);
    EXPECT_TRUE(answer.status == 200 && answer.body == contents_of(file)) << target;
    if (const auto type = types.find(file.path().extension()); type != types.end()) {
      EXPECT_THAT(answer.field("Content-Type"), StartsWith(type->second)) << target;
    }
    EXPECT_EQ(page().bare("GET", target, {"If-None-Match: " + answer.field("ETag")}).status, 304);
  }
  EXPECT_EQ(count, web::page_files().size());

  const Answer index =
      page().bare("GET", "/ui/", {"If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT"});
  EXPECT_EQ(index.body, contents_of(folder / "index.html"));
  EXPECT_THAT(index.field("Content-Security-Policy"),
              AllOf(HasSubstr("default-src 'self'"), HasSubstr("frame-ancestors 'none'"),
                    Not(HasSubstr("unsafe"))));
  EXPECT_EQ(index.field("Referrer-Policy"), "no-referrer");
  EXPECT_EQ(index.field("X-Content-Type-Options"), "nosniff");
}

}  // namespace
}  // namespace strew::test
