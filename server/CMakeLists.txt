find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_package(OpenSSL REQUIRED)

lem_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
list(FILTER sources EXCLUDE REGEX "/server/main\\.cpp$")
add_library(lem_server STATIC ${sources})
lem_configure(lem_server)
target_link_libraries(lem_server PUBLIC lem_proto fmt::fmt Boost::headers Threads::Threads
  PRIVATE spdlog::spdlog tomlplusplus::tomlplusplus CLI11::CLI11 OpenSSL::Crypto)

add_executable(lemd main.cpp)
lem_configure(lemd)
target_link_libraries(lemd PRIVATE lem_server)
