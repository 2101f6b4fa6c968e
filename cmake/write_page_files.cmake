# cmake -DFOLDER=... -DNAMES=... -DOUTPUT=... -P write_page_files.cmake; see embed.cmake.
set(entries "")
foreach(name IN LISTS NAMES)
  file(READ "${FOLDER}/${name}" bytes HEX)
  file(SHA256 "${FOLDER}/${name}" hash)
  file(SIZE "${FOLDER}/${name}" size)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND entries "      {\"${name}\", \"${hash}\", {\"${bytes}\", ${size}}},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"web/page_files.h\"

const std::vector<strew::web::PageFile>& strew::web::page_files() {
  static const std::vector<PageFile> kFiles = {
${entries}  };
  return kFiles;
}
")
