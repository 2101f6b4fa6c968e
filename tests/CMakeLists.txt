find_package(GTest REQUIRED)
include(GoogleTest)

# Tests spend their time in the product, so they are compiled for a quick build.
add_compile_options(-O0)

# strew_test_support(NAME library...): the helpers in support/NAME, included as "support/NAME/...".
function(strew_test_support name)
  file(GLOB sources CONFIGURE_DEPENDS support/${name}/*.cpp support/${name}/*.h)
  add_library(support_${name} STATIC ${sources})
  set_target_properties(support_${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_include_directories(support_${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(support_${name} PUBLIC GTest::gmock ${ARGN})
endfunction()

# strew_tests(NAME library...): the program NAME_tests, from the folder NAME.
function(strew_tests name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE support_common GTest::gmock_main ${ARGN})
  target_precompile_headers(${name}_tests PRIVATE <gmock/gmock.h> <gtest/gtest.h> <filesystem>)
  gtest_discover_tests(${name}_tests TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST
                       NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
endfunction()

strew_test_support(common strew_base)
strew_test_support(fakes support_common strew_cloud)
strew_test_support(servers support_common strew_cloud)
strew_test_support(vaults support_fakes strew_vault)

strew_tests(base strew_base)
strew_tests(crypto strew_crypto)
strew_tests(encoders strew_encoders)
strew_tests(cloud support_fakes support_servers)
strew_tests(scheduler support_fakes strew_scheduler)
strew_tests(index support_fakes strew_index)
strew_tests(vault support_vaults)
