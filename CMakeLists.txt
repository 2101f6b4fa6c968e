cmake_minimum_required(VERSION 3.25)
project(strew VERSION 0.1.0 LANGUAGES CXX)

option(STREW_TESTS "Build the tests" OFF)
option(STREW_UNITY "Compile each folder as one unit" OFF)
option(STREW_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/toolchain.cmake)
include(cmake/libraries.cmake)
include(cmake/unity.cmake)
include(cmake/layers.cmake)
include(cmake/embed.cmake)

strew_layer(base HIDES PkgConfig::utf8proc msgpackc-cxx)
target_link_libraries(strew_base PUBLIC fmt::fmt Threads::Threads)
target_compile_definitions(strew_base PRIVATE MSGPACK_NO_BOOST)
strew_layer(crypto USES base HIDES PkgConfig::botan PkgConfig::sodium OpenSSL::Crypto)
strew_layer(encoders USES crypto HIDES PkgConfig::isal PkgConfig::zstd JPEG::JPEG PNG::PNG
                                       ZLIB::ZLIB)
strew_layer(cloud USES encoders HIDES CURL::libcurl nlohmann_json::nlohmann_json pugixml::pugixml)
strew_layer(scheduler USES cloud)
strew_layer(index USES scheduler HIDES SQLite::SQLite3)
strew_layer(vault USES index)
strew_layer(overlay USES vault HIDES PkgConfig::libtorrent PkgConfig::utf8proc)
strew_layer(dav USES overlay HIDES Boost::headers pugixml::pugixml OpenSSL::SSL)
strew_layer(web USES dav HIDES PkgConfig::archive nlohmann_json::nlohmann_json)
strew_embed_page(strew_web ${PROJECT_SOURCE_DIR}/src/web/page)
strew_layer(cli USES web HIDES CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(strew_cli PRIVATE STREW_VERSION="${PROJECT_VERSION}")

add_executable(strew src/main.cpp)
target_link_libraries(strew PRIVATE strew_cli)

add_executable(strew-bootstrap src/bootstrap/main.cpp)
target_link_libraries(strew-bootstrap PRIVATE strew_overlay)
target_compile_definitions(strew-bootstrap PRIVATE STREW_VERSION="${PROJECT_VERSION}")

add_executable(strew-bench-dht EXCLUDE_FROM_ALL bench/dht/main.cpp)
target_link_libraries(strew-bench-dht PRIVATE strew_overlay)

if(STREW_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
