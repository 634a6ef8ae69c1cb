# Each NAME_fuzz.cpp here becomes the program NAME_fuzz. Without LEM_FUZZ they are only compiled, and so linted.
file(GLOB targets CONFIGURE_DEPENDS *_fuzz.cpp)

add_library(fuzz_support OBJECT fuzz.cpp)
lem_configure(fuzz_support)
target_compile_definitions(fuzz_support PRIVATE LEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(fuzz_support PUBLIC lem_server lem_tools GTest::gmock)

add_library(fuzz_targets OBJECT ${targets})
lem_configure(fuzz_targets)
lem_precompile(fuzz_targets <gmock/gmock.h>)
target_compile_options(fuzz_targets PRIVATE -O0)
target_link_libraries(fuzz_targets PRIVATE fuzz_support)
if(NOT LEM_FUZZ)
  return()
endif()

# The tests share these libraries, so they get only the parts of -fsanitize=fuzzer-no-link that are cheap. Tracing
# comparisons finds keywords in parsers, and would only slow the codec's loops.
foreach(library lem_core lem_proto lem_common lem_broker lem_client lem_tools lem_server)
  target_compile_options(${library} PRIVATE -fsanitize-coverage=inline-8bit-counters,pc-table)
endforeach()
foreach(library lem_proto lem_common lem_broker lem_tools lem_server)
  target_compile_options(${library} PRIVATE -fsanitize-coverage=trace-cmp)
endforeach()

add_custom_target(fuzzers)
foreach(source ${targets})
  cmake_path(GET source STEM name)
  add_executable(${name} $<FILTER:$<TARGET_OBJECTS:fuzz_targets>,INCLUDE,/${name}[.]>)
  lem_configure(${name})
  target_link_libraries(${name} PRIVATE fuzz_support)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
