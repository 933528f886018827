# Each unit/FOLDER/test_NAME.c is a cmocka program, and each bench/*.c a benchmark. Neither is part
# of the default build: the targets are `unit-tests` and `benchmarks`.
find_library(LIB_cmocka cmocka REQUIRED)

stowage_library(test_support FOLDERS unit/support USES cli live ${LIB_cmocka})
set_target_properties(test_support PROPERTIES EXCLUDE_FROM_ALL ON)

add_custom_target(unit-tests)
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unit unit/test_*.c)
foreach(source ${tests})
  string(REGEX REPLACE "^(.*)/test_(.*)\\.c$" "test_\\1_\\2" name ${source})
  add_executable(${name} EXCLUDE_FROM_ALL unit/${source})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(${name} PRIVATE test_support shim transport)
  add_dependencies(unit-tests ${name})
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()

add_custom_target(benchmarks)
file(GLOB benchmarks CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/bench/*.c)
foreach(source ${benchmarks})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  set_target_properties(bench_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
  target_link_libraries(bench_${name} PRIVATE test_support)
  add_dependencies(benchmarks bench_${name})
endforeach()

include(fuzz/fuzz.cmake)
