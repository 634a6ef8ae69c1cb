lem_sources(sources events net overview text)
list(FILTER sources EXCLUDE REGEX "/json_text\\.cpp$")  # in lem_json
add_library(lem_common STATIC ${sources})
lem_configure(lem_common)
lem_precompile(lem_common)
target_link_libraries(lem_common PUBLIC lem_core
  PRIVATE OpenSSL::SSL fmt::fmt $<BUILD_INTERFACE:Boost::headers> Threads::Threads)

# These see every value of a day's recording.
lem_sources(sources events overview)
set_source_files_properties(${sources} PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS
  "$<$<CONFIG:Release>:-O3>;-fno-trapping-math;-fno-math-errno;$<$<CONFIG:Sanitize>:-O1>")

# Only the programs read configuration files, so the libraries' users need no toml++.
if(LEM_PROGRAMS)
  find_package(tomlplusplus REQUIRED)
  lem_sources(sources config)
  target_sources(lem_common PRIVATE ${sources})
  target_link_libraries(lem_common PRIVATE $<BUILD_INTERFACE:lem_proto> $<BUILD_INTERFACE:tomlplusplus::tomlplusplus>)
  # It runs once, and optimising toml++ doubles the time that it takes to compile.
  set_source_files_properties(config/table.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()

# The NATS client, for both the daemon and the client library.
lem_sources(sources nats)
add_library(lem_broker STATIC ${sources})
lem_configure(lem_broker)
lem_precompile(lem_broker)
target_link_libraries(lem_broker PUBLIC lem_common lem_proto PRIVATE lem_json OpenSSL::Crypto fmt::fmt)
