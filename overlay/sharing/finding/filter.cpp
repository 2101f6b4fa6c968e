#include "overlay/sharing/finding/filter.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"

namespace strew {
namespace {

struct FileType {
  /// Both are separated by spaces.
  std::string_view names;
  std::string_view extensions;
};

constexpr std::array<FileType, 5> kFileTypes = {{
    {"picture image photo",
     "arw avif bmp cr2 cr3 dng gif heic heif ico jpeg jpg jxl nef orf png psd raf svg tif tiff "
     "webp"},
    {"sound audio music", "aac aif aiff flac m4a m4b mid mka mp3 oga ogg opus wav wma"},
    {"video film movie", "3gp avi flv m2ts m4v mkv mov mp4 mpeg mpg mts ogv webm wmv"},
    {"document",
     "azw3 csv djvu doc docx epub htm html key md mobi numbers odp ods odt pages pdf ppt pptx ps "
     "rtf tex tsv txt xls xlsx"},
    {"archive", "7z bz2 cab dmg gz iso lz lzma rar tar tbz2 tgz txz xz zip zst"},
}};
/// Extensions that are spellings of one another.
constexpr std::array<std::string_view, 6> kSameExtensions = {
    ".aif .aiff", ".htm .html", ".jpeg .jpg", ".mid .midi", ".mpeg .mpg", ".tif .tiff"};

/// A longer word without a dot is more likely a mistyped type.
constexpr size_t kLongestBareExtension = 4;

bool is_among(std::string_view word, std::string_view names) {
  return std::ranges::any_of(split(names, ' '), [word](std::string_view name) {
    return word == name || word == std::string(name) + "s";
  });
}

}  // namespace

SearchFilter::SearchFilter(const std::vector<std::string>& types,
                           const std::optional<std::string>& least_size,
                           const std::optional<std::string>& most_size)
    : takes_folders_(types.empty()),
      takes_all_files_(types.empty()),
      least_size_(least_size ? parse_size(*least_size) : 0),
      most_size_(most_size ? parse_size(*most_size) : UINT64_MAX) {
  for (std::string list : types) {
    std::ranges::replace(list, ',', ' ');
    const std::vector<std::string_view> named = split(list, ' ');
    if (named.empty()) throw Error(Fault::invalid, "a type to search for is empty");
    for (const std::string_view type : named) add_type(type);
  }
  if (least_size_ > most_size_) {
    throw Error(Fault::invalid, "the least size to search for is more than the greatest");
  }
}

void SearchFilter::add_type(std::string_view typed) {
  const std::string type = fold_case(typed.starts_with("*.") ? typed.substr(1) : typed);
  const auto* known = std::ranges::find_if(
      kFileTypes, [&](const FileType& each) { return is_among(type, each.names); });
  const bool has_dot = type.find('.') != std::string::npos;
  if (is_among(type, "folder dir")) {
    takes_folders_ = true;
  } else if (is_among(type, "file")) {
    takes_all_files_ = true;
  } else if (known != kFileTypes.end()) {
    for (const std::string_view extension : split(known->extensions, ' ')) {
      endings_.insert("." + std::string(extension));
    }
  } else if ((has_dot || type.size() <= kLongestBareExtension) && !type.ends_with('.') &&
             type.find_first_of("/*") == std::string::npos) {
    const std::string ending = type.starts_with('.') ? type : "." + type;
    endings_.insert(ending);
    for (const std::string_view same : kSameExtensions) {
      const std::vector<std::string_view> spellings = split(same, ' ');
      if (std::ranges::count(spellings, ending) == 0) continue;
      for (const std::string_view spelling : spellings) endings_.emplace(spelling);
    }
  } else {
    throw Error(Fault::invalid, quote(typed) + " is not a type to search for",
                "Give folder, file, picture, sound, video, document, archive, or an extension "
                "such as .pdf.");
  }
}

bool SearchFilter::accepts(ByteView name, bool is_folder, uint64_t size) const {
  if (!accepts_size(size)) return false;
  if (is_folder) return takes_folders_;
  if (takes_all_files_) return true;
  const std::string folded = fold_case(name);
  return std::ranges::any_of(endings_,
                             [&](const std::string& ending) { return folded.ends_with(ending); });
}

}  // namespace strew
