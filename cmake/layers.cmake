# strew_layer(FOLDER [USES layer...] [SEES layer...] [HIDES library...] [EXCEPT regex])
#
# Builds FOLDER, without the files that match EXCEPT, as the library strew_FOLDER (a slash becomes
# an underscore). The top of the repository is on no include path. Each layer instead gets a link
# to its own folder and those of the layers that it names, so a wrong include does not compile.
#
# Whoever names this layer can also include what it USES, since its headers do. What it only SEES,
# and the libraries that it HIDES, stay its own.
function(strew_layer folder)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "EXCEPT" "USES;SEES;HIDES")
  string(REPLACE / _ target strew_${folder})
  strew_include_root(${folder} include_root)

  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
       ${folder}/*.cpp ${folder}/*.h)
  if(layer_EXCEPT)
    list(FILTER sources EXCLUDE REGEX ${layer_EXCEPT})
  endif()
  add_library(${target} STATIC ${sources})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
  strew_compile_together(${target})
  target_include_directories(${target} PUBLIC ${include_root})
  foreach(layers layer_USES layer_SEES)
    list(TRANSFORM ${layers} REPLACE / _)
    list(TRANSFORM ${layers} PREPEND strew_)
  endforeach()
  target_link_libraries(${target} PUBLIC ${layer_USES} PRIVATE ${layer_SEES} ${layer_HIDES})
endfunction()

# Sets `result` to an include path on which FOLDER is found, and nothing else.
function(strew_include_root folder result)
  string(REPLACE / _ name ${folder})
  set(link ${PROJECT_BINARY_DIR}/include/${name}/${folder})
  cmake_path(GET link PARENT_PATH parent)
  file(MAKE_DIRECTORY ${parent})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${link} SYMBOLIC)
  set(${result} ${PROJECT_BINARY_DIR}/include/${name} PARENT_SCOPE)
endfunction()
