# strew_layer(NAME [USES layer...] [HIDES library...])
#
# Builds src/NAME as the library strew_NAME. Its include path holds a link to its own folder and
# those of the layers it uses, so an include that points the wrong way does not compile.
function(strew_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "USES;HIDES")
  set(folder ${PROJECT_SOURCE_DIR}/src/${name})
  set(include_root ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_root})
  file(CREATE_LINK ${folder} ${include_root}/${name} SYMBOLIC)

  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp ${folder}/*.h)
  add_library(strew_${name} STATIC ${sources})
  set_target_properties(strew_${name} PROPERTIES LINKER_LANGUAGE CXX)
  strew_compile_together(strew_${name})
  target_include_directories(strew_${name} PUBLIC ${include_root})
  list(TRANSFORM layer_USES PREPEND strew_)
  target_link_libraries(strew_${name} PUBLIC ${layer_USES} PRIVATE ${layer_HIDES})
endfunction()
