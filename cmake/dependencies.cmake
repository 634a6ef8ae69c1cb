# What the installed libraries link with. They are static, so their users link with it too, even where it is private.
# One line here finds a package for this build, for find_package(lemstream), and for lemstream-dev's Depends.

macro(lem_library_needs package debian_package)
  find_package(${package} REQUIRED)
  string(APPEND LEM_FIND_DEPENDENCIES "find_dependency(${package})\n")
  list(APPEND LEM_DEV_DEPENDS ${debian_package})
endmacro()

lem_library_needs(fmt libfmt-dev)
lem_library_needs(hwy libhwy-dev)
if(NOT LEM_CORE_ONLY)
  lem_library_needs(Threads libc6-dev)
  lem_library_needs(Protobuf libprotobuf-dev)
  lem_library_needs(OpenSSL libssl-dev)
endif()

# Only headers, which users do not need: the libraries link with $<BUILD_INTERFACE:Boost::headers>.
find_package(Boost 1.81 REQUIRED)
