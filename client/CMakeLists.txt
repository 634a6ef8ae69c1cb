lem_sources(sources lib)
add_library(lem_client STATIC ${sources})
add_library(lemstream::client ALIAS lem_client)
lem_configure(lem_client)
lem_precompile(lem_client)
target_include_directories(lem_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(lem_client PUBLIC lem_core
  PRIVATE lem_proto lem_common lem_broker fmt::fmt $<BUILD_INTERFACE:Boost::headers> Threads::Threads)

if(NOT LEM_PROGRAMS AND NOT LEM_PYTHON)
  return()
endif()
find_package(date REQUIRED)
find_library(LEM_PCAP pcap REQUIRED)

# What the lem command and the Python package share: files, and the judging of what their channels are.
lem_sources(sources formats)
set(judging ${CMAKE_CURRENT_SOURCE_DIR}/analysis/angle_evidence.cpp ${CMAKE_CURRENT_SOURCE_DIR}/analysis/channel_plan.cpp)
add_library(lem_formats STATIC ${sources} ${judging})
lem_configure(lem_formats)
lem_precompile(lem_formats)
target_link_libraries(lem_formats PUBLIC lem_client lem_proto lem_common fmt::fmt Boost::headers
  PRIVATE lem_json date::date-tz ${LEM_PCAP})
# GCC reports this inside date.h, for formats with seconds, which the file does not use.
set_source_files_properties(formats/base/date_text.cpp PROPERTIES COMPILE_OPTIONS
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)

if(NOT LEM_PROGRAMS)
  return()
endif()
find_package(CLI11 REQUIRED)

# What else the lem command does, apart from its flags: measures of quality, C37.118 output, the recorder and the
# simulator.
lem_sources(sources analysis pdc recorder sim)
list(REMOVE_ITEM sources ${judging})
add_library(lem_tools STATIC ${sources})
lem_configure(lem_tools)
lem_precompile(lem_tools)
target_link_libraries(lem_tools PUBLIC lem_formats PRIVATE lem_json lem_dygraphs date::date-tz)
lem_embed(lem_tools compare_css analysis/page.css)
lem_embed(lem_tools compare_js analysis/page.js)

lem_sources(sources cli)
add_executable(lem ${sources})
lem_configure(lem)
lem_precompile(lem)
target_link_libraries(lem PRIVATE lem_tools lem_json CLI11::CLI11 OpenSSL::Crypto)
# Flags are parsed once, and optimising CLI11 doubles the time that it takes to compile.
set_source_files_properties(cli/command.cpp PROPERTIES COMPILE_OPTIONS -O0)
