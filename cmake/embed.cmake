# Compiles files into programs. When run as a script, it writes the source for one file.

if(CMAKE_SCRIPT_MODE_FILE)
  file(READ "${input}" bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  file(WRITE "${output}" "#include \"embedded/${name}.hpp\"\n"
    "constexpr char bytes[] = \"${bytes}\";\n"
    "const std::string_view lem::embedded::${name}{bytes, sizeof bytes - 1};\n")
  return()
endif()

# Gives `target`, and what links with it, the header "embedded/<name>.hpp". That declares the bytes of `file` as the
# std::string_view lem::embedded::<name>. Call it in the folder that defines `target`.
function(lem_embed target name file)
  file(REAL_PATH ${file} input)
  set(root ${CMAKE_CURRENT_BINARY_DIR}/${target}_generated)
  set(source ${root}/embedded/${name}.cpp)
  file(CONFIGURE OUTPUT ${root}/embedded/${name}.hpp CONTENT
    "#pragma once\n#include <string_view>\nnamespace lem::embedded {\nextern const std::string_view ${name};\n}\n")
  add_custom_command(OUTPUT ${source} DEPENDS ${input} ${CMAKE_CURRENT_FUNCTION_LIST_FILE} VERBATIM
    COMMAND ${CMAKE_COMMAND} -Dinput=${input} -Doutput=${source} -Dname=${name} -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE})
  set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -w)
  target_sources(${target} PRIVATE ${source})
  target_include_directories(${target} SYSTEM PUBLIC $<BUILD_INTERFACE:${root}>)
endfunction()

# The plotting library, as dygraphs_js and dygraphs_css. A page that uses it must carry dygraphs_notice too.
find_path(LEM_DYGRAPHS dygraph.min.js PATHS /usr/share/javascript/dygraphs REQUIRED DOC "The folder of dygraphs 2")
add_library(lem_dygraphs STATIC)
lem_configure(lem_dygraphs)
lem_embed(lem_dygraphs dygraphs_js ${LEM_DYGRAPHS}/dygraph.min.js)
lem_embed(lem_dygraphs dygraphs_css ${LEM_DYGRAPHS}/dygraph.min.css)
lem_embed(lem_dygraphs dygraphs_notice ${CMAKE_CURRENT_LIST_DIR}/dygraphs_notice.txt)
