# Settings that every target of the project shares.

function(lem_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  # A fused multiply-add rounds once where the formats round twice, so platforms would decode differently.
  target_compile_options(${target} PRIVATE -ffp-contract=off -fno-semantic-interposition
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
    # GCC 12 reports these two inside its own std::string and std::vector.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-stringop-overflow>
    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>
    $<$<BOOL:${LEM_WERROR}>:-Werror>)
  if(LEM_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=${LEM_SANITIZE} -fno-sanitize-recover=all
      -fno-omit-frame-pointer)
    target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS LEM_SANITIZED)
    target_link_options(${target} PRIVATE -fsanitize=${LEM_SANITIZE})
  endif()
endfunction()

# Sets `variable` to the .cpp files in the given folders and below them.
function(lem_sources variable)
  list(TRANSFORM ARGN APPEND /*.cpp)
  file(GLOB_RECURSE found CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

# Boost.JSON, compiled once from its headers, and the writer of common/text/json_text.hpp.
if(NOT LEM_CORE_ONLY)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/boost_json.cpp CONTENT "#include <boost/json/src.hpp>\n")
  add_library(lem_json STATIC ${PROJECT_BINARY_DIR}/boost_json.cpp ${PROJECT_SOURCE_DIR}/common/text/json_text.cpp)
  lem_configure(lem_json)
  target_link_libraries(lem_json PUBLIC $<BUILD_INTERFACE:Boost::headers>)
endif()

# Halves a sanitizer build of a target with many files. The other builds go without, so they still find a missing include.
function(lem_precompile target)
  if(LEM_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    target_precompile_headers(${target} PRIVATE <algorithm> <chrono> <deque> <filesystem> <functional> <map> <memory>
      <mutex> <optional> <span> <string> <thread> <variant> <vector> <fmt/core.h> ${ARGN})
  endif()
endfunction()
