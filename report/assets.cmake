# Embeds report/page/ in the report library, as the page before its data and the page after it.
# The build includes this file, and then runs it as a script whenever a part of the page changes.
set(page_dir ${CMAKE_CURRENT_LIST_DIR}/page)

if(NOT CMAKE_SCRIPT_MODE_FILE)
  file(GLOB page_parts CONFIGURE_DEPENDS ${page_dir}/*)
  set(page_source ${PROJECT_BINARY_DIR}/report_page.c)
  add_custom_command(
    OUTPUT ${page_source}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${page_source} -P ${CMAKE_CURRENT_LIST_FILE}
    DEPENDS ${page_parts} ${CMAKE_CURRENT_LIST_FILE}
    VERBATIM)
  target_sources(report PRIVATE ${page_source})
  return()
endif()

cmake_minimum_required(VERSION 3.18)

# An array, since C promises string literals of only 4,095 characters.
function(write_array name text)
  string(HEX "${text}" hex)
  string(REPEAT "[0-9a-f]" 32 line)
  string(REGEX REPLACE "(${line})" "\\1\n" hex "${hex}")
  string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${hex}")
  file(APPEND ${OUTPUT} "const unsigned char ${name}[] = {\n${bytes}0};\n")
endfunction()

file(GLOB scripts ${page_dir}/*.js)
foreach(script ${scripts})
  file(READ ${script} text)
  string(APPEND SCRIPT "${text}\n")
endforeach()
file(READ ${page_dir}/style.css STYLE)
file(READ ${page_dir}/page.html page)
string(REGEX MATCH "^(.*)@DATA@(.*)$" page "${page}")
set(tail "${CMAKE_MATCH_2}")
string(CONFIGURE "${CMAKE_MATCH_1}" head @ONLY)
string(CONFIGURE "${tail}" tail @ONLY)

file(WRITE ${OUTPUT} "#include \"report/page.h\"\n")
write_array(page_head "${head}")
write_array(page_tail "${tail}")
