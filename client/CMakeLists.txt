find_package(CLI11 REQUIRED)

# What the lem command does, apart from its flags: files and the simulator.
lem_sources(sources io sim)
add_library(lem_tools STATIC ${sources})
lem_configure(lem_tools)
target_link_libraries(lem_tools PUBLIC lem_core fmt::fmt Boost::headers PRIVATE lem_json)

lem_sources(sources cli)
add_executable(lem ${sources})
lem_configure(lem)
target_link_libraries(lem PRIVATE lem_tools CLI11::CLI11)
# Flags are parsed once, and optimising CLI11 doubles the time that it takes to compile.
set_source_files_properties(cli/command.cpp PROPERTIES COMPILE_OPTIONS -O0)
