#include "vault/keep/kept_notes.h"

#include "base/record.h"

namespace strew {
namespace {

constexpr std::string_view kKeptFile = "kept file";
constexpr std::string_view kKeptFolder = "kept folder";

}  // namespace

void KeptNotes::note_copy(const ContentId& shared, const ContentId& own) const {
  add(lookup(kKeptFile, shared.view(), own.view()));
}

bool KeptNotes::is_copy(const ContentId& shared, const ContentId& own) const {
  return has(lookup(kKeptFile, shared.view(), own.view()));
}

void KeptNotes::note_made(const ShareId& share, const VersionId& folder) const {
  add(lookup(kKeptFolder, share.view(), folder.view()));
}

bool KeptNotes::was_made(const ShareId& share, const VersionId& folder) const {
  return has(lookup(kKeptFolder, share.view(), folder.view()));
}

Digest KeptNotes::lookup(std::string_view kind, ByteView theirs, ByteView own) const {
  return home_.blind(RecordWriter().bytes(kind).bytes(theirs).bytes(own).finish());
}

void KeptNotes::add(const Digest& lookup) const {
  home_.database().run("REPLACE INTO seen VALUES (?, ?)",
                       {lookup.view(), home_.seal(lookup.view(), "")});
}

bool KeptNotes::has(const Digest& lookup) const {
  return home_.database().query("SELECT 1 FROM seen WHERE lookup = ?", {lookup.view()}).next();
}

}  // namespace strew
