cmake_minimum_required(VERSION 3.25)
project(strew VERSION 0.1.0 LANGUAGES CXX)

option(STREW_TESTS "Build the tests" OFF)
option(STREW_UNITY "Compile each folder as one unit" OFF)
option(STREW_WERROR "Treat compiler warnings as errors" OFF)
set(STREW_SANITIZE "" CACHE STRING "The sanitizers to build with, as -fsanitize= takes them")

include(cmake/toolchain.cmake)
include(cmake/libraries.cmake)
include(cmake/unity.cmake)
include(cmake/layers.cmake)
include(cmake/embed.cmake)

strew_layer(base HIDES PkgConfig::utf8proc msgpackc-cxx SQLite::SQLite3)
target_link_libraries(strew_base PUBLIC fmt::fmt Threads::Threads)
target_compile_definitions(strew_base PRIVATE MSGPACK_NO_BOOST)
strew_layer(crypto USES base HIDES PkgConfig::botan PkgConfig::sodium OpenSSL::Crypto)
strew_layer(encoders USES crypto HIDES PkgConfig::isal PkgConfig::zstd JPEG::JPEG PNG::PNG
                                       ZLIB::ZLIB)
strew_layer(cloud USES encoders HIDES CURL::libcurl nlohmann_json::nlohmann_json pugixml::pugixml)
strew_layer(scheduler USES cloud)
strew_layer(index USES scheduler)
strew_embed_viewer(viewer)
strew_layer_with_door(vault DOOR api USES crypto SEES index viewer
                      PARTS core names chunks commit local share keep gc health keys accounts)
strew_layer(overlay/dht USES crypto HIDES PkgConfig::libtorrent)
strew_layer(overlay/search USES overlay/dht HIDES PkgConfig::utf8proc)
strew_layer(overlay/direct USES overlay/dht HIDES OpenSSL::SSL)
strew_layer(overlay/sharing USES overlay/search overlay/direct vault)
strew_layer(drive USES overlay/sharing)
strew_layer(http USES crypto HIDES Boost::headers OpenSSL::SSL)
strew_layer(dav USES drive http HIDES pugixml::pugixml)
strew_layer(web USES drive http HIDES PkgConfig::archive PkgConfig::qrcodegen
                                      nlohmann_json::nlohmann_json)
strew_embed_page(strew_web ${PROJECT_SOURCE_DIR}/web/page)
strew_layer(cli/advice USES base)
strew_layer(cli USES dav web cli/advice HIDES CLI11::CLI11 nlohmann_json::nlohmann_json
                EXCEPT "main.cpp|/manual/|/advice/")
target_compile_definitions(strew_cli PRIVATE STREW_VERSION="${PROJECT_VERSION}")

add_executable(strew cli/main.cpp)
target_link_libraries(strew PRIVATE strew_cli)

add_executable(strew-bootstrap bootstrap/main.cpp)
target_link_libraries(strew-bootstrap PRIVATE strew_overlay_dht)
target_compile_definitions(strew-bootstrap PRIVATE STREW_VERSION="${PROJECT_VERSION}")

file(GLOB manual_sources CONFIGURE_DEPENDS cli/manual/*.cpp)
add_executable(strew-manual ${manual_sources})
strew_compile_together(strew-manual)
target_link_libraries(strew-manual PRIVATE strew_cli)
target_compile_definitions(strew-manual PRIVATE STREW_VERSION="${PROJECT_VERSION}")
include(cmake/install.cmake)

add_executable(strew-bench-dht EXCLUDE_FROM_ALL bench/dht/main.cpp)
target_link_libraries(strew-bench-dht PRIVATE strew_overlay_search)

if(STREW_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
