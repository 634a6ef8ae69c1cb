find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_package(OpenSSL REQUIRED)
# Its CMake package would also ask for the web server and the HTTP client that only its other libraries use.
find_library(LEM_PROMETHEUS prometheus-cpp-core REQUIRED)

lem_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
list(FILTER sources EXCLUDE REGEX "/server/app/main\\.cpp$")
add_library(lem_server STATIC ${sources})
lem_configure(lem_server)
lem_precompile(lem_server)
target_link_libraries(lem_server PUBLIC lem_proto lem_common lem_broker fmt::fmt Boost::headers Threads::Threads
  PRIVATE spdlog::spdlog CLI11::CLI11 OpenSSL::Crypto lem_json lem_dygraphs ${LEM_PROMETHEUS})
foreach(kind html css js)
  lem_embed(lem_server status_${kind} status/page.${kind})
endforeach()
lem_embed(lem_server plot_js status/plot.js)

add_executable(lemd app/main.cpp)
lem_configure(lemd)
target_link_libraries(lemd PRIVATE lem_server)

# It runs once, and optimising CLI11 doubles the time that it takes to compile.
set_source_files_properties(app/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
