# What cmake --install copies, as the components "dev" and "programs".

include(CMakePackageConfigHelpers)

# lem_export(TARGET NAME [FOLDER of its public headers]) installs a library as lemstream::NAME.
function(lem_export target name)
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS ${target} EXPORT lemstream-targets ARCHIVE COMPONENT dev
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  if(ARGN)
    install(DIRECTORY ${ARGN}/ TYPE INCLUDE COMPONENT dev)
  endif()
endfunction()

lem_export(lem_core core core/include)
if(NOT LEM_CORE_ONLY)
  lem_export(lem_proto detail_proto)
  lem_export(lem_common detail_common)
  lem_export(lem_json detail_json)
  lem_export(lem_broker detail_broker)
  lem_export(lem_client client client/include)
  install(DIRECTORY examples TYPE DOC COMPONENT dev)
endif()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lemstream)
configure_file(cmake/lemstream-config.cmake.in lemstream-config.cmake @ONLY)
write_basic_package_version_file(lemstream-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT lemstream-targets NAMESPACE lemstream:: DESTINATION ${package_dir} COMPONENT dev)
install(FILES ${PROJECT_BINARY_DIR}/lemstream-config.cmake ${PROJECT_BINARY_DIR}/lemstream-config-version.cmake
  DESTINATION ${package_dir} COMPONENT dev)

if(LEM_PROGRAMS)
  install(TARGETS lemd lem RUNTIME COMPONENT programs)
  # Laid out as in the source tree, so that the manual's links hold.
  install(FILES README.md cmake/dygraphs_notice.txt TYPE DOC COMPONENT programs)
  install(DIRECTORY docs config TYPE DOC COMPONENT programs
    FILES_MATCHING REGEX "\\.(md|svg|conf|toml|yaml|service)$")
endif()
