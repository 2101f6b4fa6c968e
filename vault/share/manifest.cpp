#include "vault/share/manifest.h"

#include <fmt/format.h>

#include "base/text.h"
#include "cloud/address/url_text.h"
#include "crypto/seal.h"
#include "encoders/chunker.h"
#include "index/tree/envelope.h"
#include "vault/api/path.h"

namespace strew {
namespace {

constexpr ByteView kMagic = "strews";
constexpr char kManifestVersion = 1;
constexpr size_t kHeaderSize = kMagic.size() + 1 + 8;
constexpr size_t kLengthSize = 2;
constexpr size_t kPiecesPerItem = 1024;
constexpr size_t kLongestTarget = 4095;
constexpr uint64_t kMaxTotalSize = uint64_t{1} << 60U;
constexpr size_t kShareMarkSize = 6;

/// The numbers are stored. A reader skips items from `skippable` on that it does not know.
enum class Item : uint8_t {
  source = 1,
  pack,
  chunk,
  entry,
  pieces,
  direct,
  stretches,
  skippable = 64
};

RecordWriter item(Item kind) {
  RecordWriter out;
  out.number(static_cast<uint64_t>(kind));
  return out;
}

void append(Bytes& body, const RecordWriter& fields) {
  const Bytes record = fields.finish();
  body += to_big_endian(record.size()).substr(8 - kLengthSize) + record;
}

using ChunkPlace = std::pair<PackId, uint32_t>;

/// Returns each chunk's number, counted from one.
std::map<ChunkPlace, uint64_t> append_packs(Bytes& body, const Manifest& manifest) {
  std::map<PackId, std::map<uint32_t, const Chunk*>> used;
  for (const SharedEntry& entry : manifest.entries) {
    for (const Chunk& chunk : entry.chunks) used[chunk.pack][chunk.offset] = &chunk;
  }
  std::map<ChunkPlace, uint64_t> numbers;
  for (const auto& [id, layout] : manifest.packs) {
    RecordWriter shards;
    for (const Shard& shard : layout.shards) shards.id(shard.account).id(shard.id);
    append(body,
           item(Item::pack).number(layout.size).number(layout.data_shards).bytes(shards.finish()));
    for (const auto& [offset, chunk] : used[id]) {
      RecordWriter fields = item(Item::chunk);
      fields.number(offset).number(chunk->sealed_size).number(chunk->size);
      append(body, fields.id(chunk->key).id(chunk->hash));
      numbers.emplace(ChunkPlace(id, offset), numbers.size() + 1);
    }
  }
  return numbers;
}

void append_entry(Bytes& body, const SharedEntry& entry, Item kind,
                  const std::map<ChunkPlace, uint64_t>& numbers) {
  RecordWriter fields = item(Item::entry);
  fields.number(entry.parent).bytes(entry.name).number(static_cast<uint64_t>(entry.type));
  append(body, fields.number(entry.mode).time(entry.mtime).bytes(entry.target));
  for (size_t first = 0; first < entry.chunks.size(); first += kPiecesPerItem) {
    RecordWriter pieces;
    for (size_t i = first; i < std::min(first + kPiecesPerItem, entry.chunks.size()); ++i) {
      const Chunk& chunk = entry.chunks[i];
      if (kind == Item::stretches) {
        pieces.id(chunk.pack).number(chunk.size);
      } else {
        chunk.is_hole() ? pieces.number(0).number(chunk.size)
                        : pieces.number(numbers.at({chunk.pack, chunk.offset}));
      }
    }
    append(body, item(kind).bytes(pieces.finish()));
  }
}

void require(bool condition, const char* otherwise) {
  if (!condition) throw Error(Fault::corrupt, otherwise);
}

Error too_new() {
  return {Fault::newer_format, "the share was made by a newer strew", "Upgrade strew."};
}

Error refusal(const Error& error) {
  if (error.fault() == Fault::newer_format) return error;
  return Error(Fault::corrupt, error.what(),
               "Nothing was written. Ask the owner to share it again.")
      .within("the share's manifest is refused");
}

class Parser {
 public:
  Manifest parse(ByteView body) && {
    require(body.size() <= kMaxManifestSize, "it is too long");
    while (!body.empty()) {
      require(body.size() >= kLengthSize, "it is cut short");
      const size_t size = as_u8(body.data())[0] * 256U + as_u8(body.data())[1];
      require(body.size() - kLengthSize >= size, "it is cut short");
      RecordReader in(body.substr(kLengthSize, size));
      read_item(in);
      body.remove_prefix(kLengthSize + size);
    }
    return std::move(manifest_);
  }

 private:
  struct Nesting {
    size_t depth = 0;
    size_t last_child = 0;
  };

  void read_item(RecordReader& in) {
    const uint64_t kind = in.number();
    if (kind >= static_cast<uint64_t>(Item::skippable)) return;
    switch (static_cast<Item>(kind)) {
      case Item::source:
        return read_source(in);
      case Item::pack:
        return read_pack(in);
      case Item::chunk:
        return read_chunk(in);
      case Item::entry:
        return read_entry(in);
      case Item::pieces:
        return read_pieces(in.record(), false);
      case Item::direct:
        require(manifest_.entries.empty(), "it has entries of two kinds");
        manifest_.is_direct = true;
        return;
      case Item::stretches:
        return read_pieces(in.record(), true);
      default:
        throw too_new();
    }
  }

  void read_source(RecordReader& in) {
    const auto id = in.id<AccountId>();
    manifest_.sources[id] = ShareSource::decode(in.bytes());
    require(manifest_.sources.size() <= kMaxAccounts, "it names too many places");
  }

  void read_pack(RecordReader& in) {
    PackLayout layout;
    layout.size = in.number(kMaxPackSize);
    layout.data_shards = in.number(kMaxAccounts);
    for (RecordReader shards = in.record(); !shards.at_end();) {
      layout.shards.push_back({shards.id<AccountId>(), shards.id<ShardId>()});
    }
    require(layout.size > 0 && layout.data_shards > 0 &&
                layout.data_shards <= layout.shards.size() && layout.shards.size() <= kMaxAccounts,
            "a pack has an impossible shape");
    shards_ += layout.shards.size();
    require(shards_ <= kMaxSharedPieces, "it has too many shards");
    manifest_.packs.emplace(
        PackId::from_bytes(to_big_endian(0) + to_big_endian(manifest_.packs.size() + 1)), layout);
    pack_used_ = 0;
  }

  void read_chunk(RecordReader& in) {
    require(!manifest_.packs.empty(), "a chunk lies in no pack");
    const auto& [pack, layout] = *manifest_.packs.rbegin();
    Chunk chunk{.pack = pack};
    chunk.offset = in.number(kMaxPackSize);
    chunk.sealed_size = in.number(kMaxPackSize);
    chunk.size = in.number(Chunker::kMaxSize);
    chunk.key = in.id<Key>();
    chunk.hash = in.id<Digest>();
    require(chunk.sealed_size > kSealTagSize && chunk.sealed_size <= chunk.size + kSealTagSize,
            "a chunk has an impossible length");
    require(chunk.offset >= pack_used_ && chunk.offset + chunk.sealed_size <= layout.size,
            "a chunk overlaps another, or the end of its pack");
    pack_used_ = chunk.offset + chunk.sealed_size;
    require(chunks_.size() < kMaxSharedPieces, "it has too many chunks");
    chunks_.push_back(chunk);
  }

  void read_entry(RecordReader& in) {
    require(manifest_.entries.size() < kMaxSharedEntries, "it has too many entries");
    SharedEntry entry{.parent = in.number(), .name = Bytes(in.bytes())};
    const uint64_t type = in.number();
    require(type >= 1 && type <= 3, "an entry is no file, folder or symlink");
    entry.type = static_cast<EntryType>(type);
    entry.mode = safe_mode(entry.type, in.number());
    entry.mtime = in.time();
    const ByteView target = in.bytes();
    check_name(entry.name);
    const size_t depth = place(entry);
    if (entry.type == EntryType::symlink) {
      entry.target = target;
      if (depth == 0 || !stays_inside(target, depth - 1)) {
        throw Error(Fault::corrupt, "the symlink " + quote(entry.name) + " leads out of the share");
      }
    }
    nesting_.push_back({depth});
    manifest_.entries.push_back(std::move(entry));
  }

  static void check_name(ByteView name) {
    if (name.empty() || name == "." || name == ".." || name.size() > Path::kMaxNameSize ||
        name.find_first_of(ByteView("/\0", 2)) != ByteView::npos) {
      throw Error(Fault::corrupt, quote(name.substr(0, 200)) + " is not a plain name");
    }
  }

  /// Returns the entry's depth.
  size_t place(const SharedEntry& entry) {
    const std::vector<SharedEntry>& entries = manifest_.entries;
    if (entries.empty() && entry.parent == 0) return 0;
    require(entry.parent < entries.size() && entries[entry.parent].type == EntryType::folder,
            "an entry lies in something that is no folder");
    Nesting& folder = nesting_[entry.parent];
    require(folder.last_child == 0 || entries[folder.last_child].name < entry.name,
            "a name is repeated, or out of order");
    require(folder.depth < Path::kMaxDepth, "its folders are nested too deep");
    folder.last_child = entries.size();
    return folder.depth + 1;
  }

  Chunk read_piece(RecordReader& in) const {
    if (manifest_.is_direct) {
      const auto token = in.id<PackId>();
      return {.size = in.number(kMaxTotalSize), .pack = token};
    }
    const uint64_t number = in.number();
    require(number <= chunks_.size(), "a file uses a chunk that is not listed");
    return number == 0 ? Chunk{.size = in.number()} : chunks_[number - 1];
  }

  void read_pieces(RecordReader in, bool are_stretches) {
    require(are_stretches == manifest_.is_direct, "it has entries of two kinds");
    require(!manifest_.entries.empty() && manifest_.entries.back().type == EntryType::file,
            "it has bytes that belong to no file");
    SharedEntry& file = manifest_.entries.back();
    while (!in.at_end()) {
      const Chunk chunk = read_piece(in);
      pieces_ += are_stretches ? blocks_in(chunk) : 1;
      require(pieces_ <= kMaxSharedPieces, "its files have too many chunks");
      require(chunk.size > 0 && chunk.size <= kMaxTotalSize - total_size_,
              "a file has an impossible length");
      total_size_ += chunk.size;
      file.size += chunk.size;
      file.chunks.push_back(chunk);
    }
  }

  Manifest manifest_;
  std::vector<Chunk> chunks_;
  std::vector<Nesting> nesting_;
  uint32_t pack_used_ = 0;
  size_t shards_ = 0;
  size_t pieces_ = 0;
  uint64_t total_size_ = 0;
};

Buffer open_body(ByteView object, const Key& key) {
  require(object.size() >= kHeaderSize + kSealTagSize && object.starts_with(kMagic) &&
              object[kMagic.size()] != 0,
          "it is not one of strew's");
  if (object[kMagic.size()] != kManifestVersion) throw too_new();
  const uint64_t size = from_big_endian(object.substr(kMagic.size() + 1));
  if (size > kMaxManifestSize) {
    throw Error(Fault::corrupt, "it is longer than " + format_size(kMaxManifestSize));
  }
  const std::optional<Buffer> body =
      open_envelope(key, Buffer::copy_of(object.substr(kHeaderSize)), size);
  require(body.has_value(), "the ticket's key does not open it");
  return *body;
}

}  // namespace

// After a name, which may be another symlink, ".." could lead anywhere.
bool stays_inside(ByteView target, size_t depth) {
  if (target.empty() || target.size() > kLongestTarget || target.starts_with('/') ||
      target.find('\0') != ByteView::npos) {
    return false;
  }
  for (const ByteView name : split(target, '/')) {
    if (name == "..") {
      if (depth == 0) return false;
      --depth;
    } else if (name != ".") {
      depth = 0;
    }
  }
  return true;
}

Bytes encode_manifest(const Manifest& manifest) {
  Bytes body;
  for (const auto& [id, source] : manifest.sources) {
    append(body, item(Item::source).id(id).bytes(source.encode()));
  }
  if (manifest.is_direct) append(body, item(Item::direct));
  const auto numbers =
      manifest.is_direct ? std::map<ChunkPlace, uint64_t>() : append_packs(body, manifest);
  const Item kind = manifest.is_direct ? Item::stretches : Item::pieces;
  for (const SharedEntry& entry : manifest.entries) append_entry(body, entry, kind, numbers);
  return body;
}

Manifest decode_manifest(ByteView body) {
  try {
    return Parser().parse(body);
  } catch (const Error& error) {
    throw refusal(error);
  }
}

SealedManifest seal_manifest(ByteView body, bool may_compress) {
  if (body.size() > kMaxManifestSize) {
    throw Error(Fault::invalid,
                fmt::format("the list of its files exceeds {}", format_size(kMaxManifestSize)),
                "Share it in several parts.");
  }
  const ByteView condensed = may_compress ? condense(body) : body;
  SealedManifest sealed{Bytes(kMagic) + kManifestVersion + to_big_endian(body.size())};
  sealed.object.resize(kHeaderSize + condensed.size() + kSealTagSize);
  sealed.key = seal_into(condensed, MutableBytes(sealed.object).subspan(kHeaderSize));
  return sealed;
}

Manifest open_manifest(ByteView object, const Key& key) {
  try {
    return Parser().parse(open_body(object, key).view());
  } catch (const Error& error) {
    throw refusal(error);
  }
}

ShardId shared_object_id(const ShareId& share, uint32_t revision, uint64_t serial) {
  return ShardId::from_bytes(Bytes(share.view().substr(0, kShareMarkSize)) +
                             to_big_endian(revision).substr(4) + to_big_endian(serial).substr(2));
}

ShardId manifest_id(const Ticket& ticket) {
  return shared_object_id(ticket.share, ticket.revision,
                          from_big_endian(ticket.hash.view()) >> 16U);
}

Bytes share_mark_of(const ShardId& object) {
  return Bytes(object.view().substr(0, kShareMarkSize));
}

bool belongs_to(const ShardId& object, const ShareId& share) {
  return object.view().starts_with(share.view().substr(0, kShareMarkSize));
}

uint32_t revision_of(const ShardId& object) {
  return from_big_endian(object.view().substr(kShareMarkSize)) >> 32U;
}

}  // namespace strew
