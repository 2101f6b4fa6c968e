# strew_embed_page(TARGET FOLDER)
#
# Compiles every file below FOLDER into TARGET, as the `page_files` of web/page_files.h.
function(strew_embed_page target folder)
  file(GLOB_RECURSE names CONFIGURE_DEPENDS RELATIVE ${folder} ${folder}/*)
  list(TRANSFORM names PREPEND ${folder}/ OUTPUT_VARIABLE files)
  set(output ${PROJECT_BINARY_DIR}/page_files.cpp)
  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/write_page_files.cmake)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} "-DFOLDER=${folder}" "-DNAMES=${names}" "-DOUTPUT=${output}" -P ${script}
    DEPENDS ${files} ${script}
    COMMENT "Embedding the web page"
    VERBATIM)
  # A target of its own hides it from the linter, which runs before it is generated.
  add_library(${target}_page OBJECT ${output})
  set_target_properties(${target}_page PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_include_directories(${target}_page PRIVATE ${PROJECT_BINARY_DIR}/include/web)
  target_compile_options(${target}_page PRIVATE -Wno-overlength-strings)
  target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_page>)
endfunction()

# strew_embed_viewer(FOLDER)
#
# The layer strew_FOLDER: the page and the service worker that FOLDER's sources are joined into. The
# two also lie in the build's FOLDER, as index.html and index.js.
function(strew_embed_viewer folder)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*)
  set(output ${PROJECT_BINARY_DIR}/${folder})
  set(script ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/write_viewer_files.cmake)
  add_custom_command(
    OUTPUT ${output}/viewer_files.cpp ${output}/index.html ${output}/index.js
    COMMAND ${CMAKE_COMMAND} "-DFOLDER=${PROJECT_SOURCE_DIR}/${folder}" "-DOUTPUT=${output}"
            -P ${script}
    DEPENDS ${files} ${script}
    COMMENT "Joining the viewer"
    VERBATIM)
  add_library(strew_${folder} STATIC ${output}/viewer_files.cpp)
  set_target_properties(strew_${folder} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  strew_include_root(${folder} include_root)
  target_include_directories(strew_${folder} PUBLIC ${include_root})
  target_compile_options(strew_${folder} PRIVATE -Wno-overlength-strings)
endfunction()
