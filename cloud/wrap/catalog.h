#pragma once

#include <map>
#include <mutex>
#include <set>

#include "cloud/wrap/file_name.h"
#include "cloud/wrap/part_reader.h"

namespace strew {

/// Lists objects from the files that carry them, and remembers those files so that an object can
/// be replaced or removed without a listing each time. Any thread may call it.
class Catalog {
 public:
  /// Both must outlive it.
  Catalog(Account& files, PartReader& reader) : files_(files), reader_(reader) {}

  /// As `Account::list`. An object that is not whole is listed too, so that clean-up finds it, with
  /// less than its size.
  std::vector<ObjectInfo> list(const std::string& folder, const Call& call);

  /// Notes the files in `folder`.
  void look_into(const std::string& folder, const Call& call);
  bool has_looked_into(std::string folder);

  /// All that `object` was seen or said to have, and that were not dropped since. Some may be gone.
  std::vector<FileName> files_of(const std::string& object);
  void add(const FileName& file);
  void drop(const FileName& file);

 private:
  struct Listed {
    FileName name;
    uint64_t size = 0;
  };
  /// An object whose files have shrunk since its receipt: rewritten, or cut.
  struct Doubt {
    size_t position = 0;  ///< In the listing.
    Receipt receipt;
    std::vector<Listed> parts;
    uint64_t size = 0;  ///< Of those files.
  };

  std::map<std::string, std::vector<Listed>> list_files(const std::string& folder,
                                                        const Call& call);
  static std::optional<Doubt> measure(const std::vector<Listed>& files, ObjectInfo& object);
  void settle(std::vector<Doubt> doubts, std::vector<ObjectInfo>& objects, const Call& call);
  bool is_whole(const std::string& object, const Doubt& doubt, const Call& call);

  Account& files_;
  PartReader& reader_;
  std::mutex mutex_;
  std::set<std::string> folders_;
  std::set<std::string> names_;
  /// Objects that were found whole, with the size that their files had then.
  std::set<std::pair<std::string, uint64_t>> cleared_;
};

}  // namespace strew
