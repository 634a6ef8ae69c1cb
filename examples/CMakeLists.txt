# Builds within the project, and by itself: against an installed lemstream, or with -DLEMSTREAM_GIT=URL.
cmake_minimum_required(VERSION 3.25)
project(lemstream_examples LANGUAGES CXX)

set(LEMSTREAM_GIT "" CACHE STRING "A git URL to fetch lemstream from")
set(LEMSTREAM_TAG main CACHE STRING "Its branch, tag or commit")

if(LEMSTREAM_GIT)
  include(FetchContent)
  FetchContent_Declare(lemstream GIT_REPOSITORY ${LEMSTREAM_GIT} GIT_TAG ${LEMSTREAM_TAG})
  FetchContent_MakeAvailable(lemstream)
elseif(NOT TARGET lemstream::client)
  find_package(lemstream REQUIRED)
endif()

foreach(name publish subscribe)
  add_executable(${name}_example ${name}.cpp)
  target_link_libraries(${name}_example PRIVATE lemstream::client)
endforeach()
