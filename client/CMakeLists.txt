find_package(CLI11 REQUIRED)
find_package(date REQUIRED)

# What the lem command does, apart from its flags: files and the simulator.
lem_sources(sources io sim)
if(sources)
  add_library(lem_tools STATIC ${sources})
  lem_configure(lem_tools)
  target_link_libraries(lem_tools PUBLIC lem_core fmt::fmt Boost::headers PRIVATE date::date)
endif()
