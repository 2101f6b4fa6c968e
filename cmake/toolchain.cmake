set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_program(STREW_CCACHE ccache)
if(STREW_CCACHE)
  # With a base folder, several checkouts share what is cached.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${STREW_CCACHE})
endif()

# GCC 12 gives false -Wrestrict warnings inside std::string (GCC bug 105329).
add_compile_options(
  -Wall -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers
  $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict> -fstack-protector-strong)
# From 13 on, GCC suspects every function that takes a temporary and returns a reference.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  add_compile_options(-Wno-dangling-reference)
endif()
add_compile_definitions(_GLIBCXX_ASSERTIONS _FILE_OFFSET_BITS=64)
add_link_options(LINKER:-z,relro,-z,now LINKER:--as-needed)
if(STREW_WERROR)
  add_compile_options(-Werror)
endif()
if(STREW_SANITIZE)
  add_compile_options(-fsanitize=${STREW_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1)
  # GCC warns of each of Asio's fences, and at -Og takes empty maps for uninitialised.
  add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-tsan;-Wno-maybe-uninitialized>")
  add_link_options(-fsanitize=${STREW_SANITIZE})
endif()

find_program(STREW_MOLD mold)
if(STREW_MOLD)
  add_link_options(-fuse-ld=mold)
endif()
