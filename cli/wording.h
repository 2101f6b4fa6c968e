#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/version.h"
#include "cli/json.h"
#include "vault/api/accounts.h"
#include "vault/api/status.h"
#include "vault/api/types.h"
#include "vault/api/words.h"

namespace strew {
struct GetSummary;
struct PutSummary;
}  // namespace strew

// Pieces of output that several commands share.
namespace strew::cli {

class Console;

using Row = std::vector<std::string>;

/// The rows as lines, with their columns lined up and no break after the last.
std::string format_table(const std::vector<Row>& rows);

/// "a, b and c".
std::string in_words(const std::vector<std::string>& items);

/// "2 files, 1 folder and 3 symlinks", without the kinds of which there are none.
std::string count_entries(uint64_t files, uint64_t folders, uint64_t symlinks);

/// "2026-03-01".
std::string day_of(Timestamp time);
/// "'laptop' (3f9c1a7e5b2d8046)".
std::string device_title(const Device& device);
std::vector<JsonObject> devices_as_json(const std::vector<Device>& devices);

/// One word that a shell reads back as `bytes`, and that is safe to show.
std::string shell_word(ByteView bytes);

std::vector<JsonObject> problems_as_json(const std::vector<Problem>& problems);

JsonObject attention_as_json(const AttentionItem& item);

/// An entry of a listing.
JsonObject entry_as_json(const Path& path, const Version& version);
/// The same with its mode, size and time, for people.
std::string long_line(ByteView name, const Version& version);

JsonObject put_as_json(const PutSummary& summary);
std::string put_in_words(const PutSummary& summary, bool dry_run);

/// `verb` is like "Restored".
void show_restored(Console& console, const GetSummary& summary, std::string_view verb);

}  // namespace strew::cli
