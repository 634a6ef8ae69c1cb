set(generated ${CMAKE_CURRENT_BINARY_DIR}/lemstream.pb.cc ${CMAKE_CURRENT_BINARY_DIR}/lemstream.pb.h)
add_custom_command(OUTPUT ${generated} DEPENDS native/lemstream.proto
  COMMAND protobuf::protoc --cpp_out=${CMAKE_CURRENT_BINARY_DIR} -I${CMAKE_CURRENT_SOURCE_DIR}/native lemstream.proto)
set_source_files_properties(${generated} PROPERTIES COMPILE_OPTIONS -w)

lem_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(lem_proto STATIC ${sources} ${generated})
lem_configure(lem_proto)
lem_precompile(lem_proto)
target_include_directories(lem_proto SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(lem_proto PUBLIC lem_core
  PRIVATE protobuf::libprotobuf-lite fmt::fmt $<BUILD_INTERFACE:Boost::headers>)
