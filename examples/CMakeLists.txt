# Builds within the project, and by itself against an installed lemstream.
cmake_minimum_required(VERSION 3.25)
project(lemstream_examples LANGUAGES CXX)

if(NOT TARGET lemstream::client)
  find_package(lemstream REQUIRED)
endif()

foreach(name publish subscribe)
  add_executable(${name}_example ${name}.cpp)
  target_link_libraries(${name}_example PRIVATE lemstream::client)
endforeach()
