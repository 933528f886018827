# Each fuzz_NAME.c is a libFuzzer target; scripts/fuzz builds and runs them. Other builds only
# compile them, with the unit tests, so that they keep up with the code and the linter sees them.
file(GLOB fuzzers CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/fuzz_*.c)
foreach(source ${fuzzers})
  get_filename_component(name ${source} NAME_WE)
  if(STOWAGE_SANITIZE MATCHES "fuzzer-no-link")
    add_executable(${name} EXCLUDE_FROM_ALL ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name} OBJECT EXCLUDE_FROM_ALL ${source})
    add_dependencies(unit-tests ${name})
  endif()
  target_link_libraries(${name} PRIVATE discover shim)
endforeach()
