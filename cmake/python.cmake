# The extension module of the Python package, as the target lem_python. client/python/backend makes a wheel of it.

if(LEM_SANITIZE)
  message(FATAL_ERROR "Python cannot load a sanitized module: set LEM_PYTHON=OFF")
endif()
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
# Only its headers. Its CMake package would look for Python again, and turn on link-time optimisation.
find_path(LEM_PYBIND11 pybind11/pybind11.h REQUIRED DOC "The folder of pybind11's headers")

lem_sources(sources ${PROJECT_SOURCE_DIR}/client/python/native)
Python3_add_library(lem_python MODULE WITH_SOABI ${sources})
lem_configure(lem_python)
set_target_properties(lem_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python
  CXX_VISIBILITY_PRESET hidden SKIP_BUILD_RPATH ON)
target_include_directories(lem_python SYSTEM PRIVATE ${LEM_PYBIND11})
target_link_libraries(lem_python PRIVATE lem_formats)
# The libraries' symbols stay inside, so that they cannot clash with those of another module.
target_link_options(lem_python PRIVATE LINKER:--exclude-libs,ALL LINKER:--gc-sections $<$<CONFIG:Release>:-s>)
