#include "vault/keep/unfinished_file.h"

#include "base/record.h"

namespace strew {
namespace {

constexpr std::string_view kUnfinishedKeep = "unfinished keep";

}  // namespace

UnfinishedFile::UnfinishedFile(Home& home)
    : home_(home),
      earlier_(home.load(kUnfinishedKeep).value_or("")),
      subject_(earlier_.empty() ? Digest() : RecordReader(earlier_).id<Digest>()) {}

Digest UnfinishedFile::subject_of(const KeepStep& step) const {
  return home_.blind(RecordWriter().id(step.version.content).bytes(step.path.text()).finish());
}

std::vector<Chunk> UnfinishedFile::start_of(const KeepStep& step, ChunkStore& store) const {
  std::vector<Chunk> chunks;
  if (earlier_.empty()) return chunks;
  RecordReader in(earlier_);
  if (in.id<Digest>() != subject_of(step)) return chunks;
  while (!in.at_end()) {
    const uint64_t size = in.number();
    const auto hash = in.id<Digest>();
    const std::optional<Chunk> chunk =
        hash.is_nil() ? Chunk{.size = size} : store.find_stored(hash);
    if (!chunk) break;
    chunks.push_back(*chunk);
  }
  return chunks;
}

void UnfinishedFile::note(const KeepStep& step, const std::vector<Chunk>& more) {
  subject_ = subject_of(step);
  RecordWriter out;
  out.id(subject_);
  for (const std::vector<Chunk>* chunks : {&step.chunks, &more}) {
    for (const Chunk& chunk : *chunks) out.number(chunk.size).id(chunk.hash);
  }
  home_.store(kUnfinishedKeep, out.finish());
}

void UnfinishedFile::forget(const KeepStep& step) {
  if (subject_.is_nil() || subject_ != subject_of(step)) return;
  home_.forget(kUnfinishedKeep);
  subject_ = {};
}

}  // namespace strew
