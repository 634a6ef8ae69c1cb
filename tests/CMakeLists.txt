find_package(GTest REQUIRED)
include(GoogleTest)

lem_sources(sources support)
add_library(test_support STATIC ${sources})
lem_configure(test_support)
target_link_libraries(test_support PUBLIC lem_core fmt::fmt GTest::gtest)
set_source_files_properties(support/files.cpp PROPERTIES COMPILE_DEFINITIONS
  "LEM_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";LEM_PROGRAM_DIR=\"${CMAKE_RUNTIME_OUTPUT_DIRECTORY}\"")

add_custom_target(test_programs)

# Makes the program `<folder>_tests` from the sources in tests/<folder>, linked with the remaining arguments.
function(lem_test_suite folder)
  lem_sources(sources ${folder})
  if(NOT sources)
    return()
  endif()
  add_executable(${folder}_tests ${sources})
  lem_configure(${folder}_tests)
  lem_precompile(${folder}_tests <gmock/gmock.h>)
  target_compile_options(${folder}_tests PRIVATE -O0)  # halves the build; the code under test stays optimised
  target_link_libraries(${folder}_tests PRIVATE ${ARGN} test_support fmt::fmt GTest::gmock GTest::gtest_main)
  add_dependencies(test_programs ${folder}_tests)
  gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 300 LABELS ${folder})
endfunction()

lem_test_suite(core lem_core)
if(NOT LEM_CORE_ONLY)
  lem_test_suite(proto lem_proto)
  lem_test_suite(common lem_common)
  lem_test_suite(client lem_json lem_tools)
  lem_test_suite(server lem_server lem_tools)
  lem_test_suite(e2e lem_server lem_tools)
  add_executable(volatile_lemd tools/volatile_lemd.cpp)
  lem_configure(volatile_lemd)
  target_link_libraries(volatile_lemd PRIVATE lem_server)
  add_dependencies(e2e_tests volatile_lemd lem lemd publish_example subscribe_example)
  if(LEM_INSTALL AND NOT LEM_SANITIZE)  # an outside program would lack the sanitizers' libraries
    add_test(NAME Install COMMAND ${PROJECT_SOURCE_DIR}/tools/package_library.sh install ${PROJECT_BINARY_DIR})
    set_tests_properties(Install PROPERTIES ENVIRONMENT CXX=${CMAKE_CXX_COMPILER} TIMEOUT 300)
  endif()
  add_test(NAME Demo COMMAND ${PROJECT_SOURCE_DIR}/tools/demo.sh)
  set_tests_properties(Demo PROPERTIES ENVIRONMENT "LEM_DEMO_SECONDS=2;LEM_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
    PASS_REGULAR_EXPRESSION "Out: 720 rows, 0 lost" TIMEOUT 120)
  add_test(NAME FleetDemo COMMAND ${PROJECT_SOURCE_DIR}/tools/demo_fleet.sh)
  set_tests_properties(FleetDemo PROPERTIES ENVIRONMENT "LEM_DEMO_SECONDS=2;LEM_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
    PASS_REGULAR_EXPRESSION "Out: 960 rows, 0 lost" TIMEOUT 180)
  if(NOT LEM_SANITIZE)  # a sanitized daemon is too slow for its 1,000 devices
    add_test(NAME StatusPage COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/e2e/page_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
    set_tests_properties(StatusPage PROPERTIES TIMEOUT 400 RUN_SERIAL ON)
  endif()

  add_subdirectory(fuzz)
  add_executable(make_golden golden/make_golden.cpp)
  lem_configure(make_golden)
  target_compile_options(make_golden PRIVATE -O0)
  target_link_libraries(make_golden PRIVATE lem_server lem_tools test_support GTest::gmock)

  find_library(LEM_ZFP zfp REQUIRED)
  find_library(LEM_ZSTD zstd REQUIRED)
  find_package(BZip2 REQUIRED)
  file(GLOB sources CONFIGURE_DEPENDS bench/quality*.cpp)
  add_executable(quality ${sources})
  lem_configure(quality)
  target_link_libraries(quality PRIVATE lem_server lem_tools BZip2::BZip2 ${LEM_ZFP} ${LEM_ZSTD})

  find_package(benchmark REQUIRED)
  add_executable(codec_bench bench/codec_bench.cpp)
  lem_configure(codec_bench)
  target_link_libraries(codec_bench PRIVATE lem_tools benchmark::benchmark ${LEM_ZFP} ${LEM_ZSTD})
endif()
