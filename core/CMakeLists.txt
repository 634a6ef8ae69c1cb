lem_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(lem_core STATIC ${sources})
add_library(lemstream::core ALIAS lem_core)
lem_configure(lem_core)
target_include_directories(lem_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(lem_core PRIVATE fmt::fmt $<BUILD_INTERFACE:Boost::headers> hwy::hwy)
# The scalar target stays in, as the reference for the others. Vectors of unknown width cannot be kept in arrays.
set_source_files_properties(vector/kernels.cpp PROPERTIES COMPILE_DEFINITIONS
  "HWY_COMPILE_ALL_ATTAINABLE;HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Clang cannot unroll loops that a sanitizer has filled with checks.
target_compile_options(lem_core PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed>)
target_compile_definitions(lem_core PRIVATE LEM_VERSION="${PROJECT_VERSION}")
target_compile_options(lem_core PRIVATE $<$<CONFIG:Release>:-O3 -fno-trapping-math -fno-math-errno> $<$<CONFIG:Sanitize>:-O1>)
