cmake_minimum_required(VERSION 3.18)
project(stowage VERSION 0.2.0 LANGUAGES C
        DESCRIPTION "Places whole applications on edge Kubernetes clusters")

option(STOWAGE_WERROR "Treat warnings as errors" OFF)
option(STOWAGE_TESTS "Define the targets of tests and benchmarks" ON)
set(STOWAGE_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE)
# No fused multiply-add: a seed must give the same plan on amd64 and arm64.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wvla -Wformat-security -ffp-contract=off -fstack-protector-strong
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=)
add_link_options(-Wl,--as-needed -Wl,-z,relro,-z,now)
if(STOWAGE_WERROR)
  add_compile_options(-Werror)
endif()
if(STOWAGE_SANITIZE)
  add_compile_options(-fsanitize=${STOWAGE_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -O1)
  add_link_options(-fsanitize=${STOWAGE_SANITIZE})
endif()
configure_file(cmake/version.h.in generated/version.h @ONLY)
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/generated)

include(cmake/dependencies.cmake)

# A library of every C file under FOLDERS but main.c and solver/routing.c.
function(stowage_library name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;USES" ${ARGN})
  list(TRANSFORM ARG_FOLDERS APPEND /*.c)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  list(FILTER sources EXCLUDE REGEX "/(main|solver/routing)\\.c$")
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC ${ARG_USES})
endfunction()

function(stowage_program name main library)
  add_executable(${name} ${main})
  target_link_libraries(${name} PRIVATE ${library})
endfunction()

stowage_library(base FOLDERS util USES Threads::Threads m)
add_subdirectory(proto)
# Apart from the solver, so that the shim can route calls and still link no GLPK.
add_library(routing STATIC solver/routing.c)
target_link_libraries(routing PUBLIC base)
stowage_library(solver FOLDERS solver USES routing ${LIB_glpk})
stowage_library(planner FOLDERS planner USES solver contract)
stowage_library(live FOLDERS server/live USES planner)
stowage_library(rpc FOLDERS rpc USES contract ${LIB_grpc} ${LIB_gpr})
stowage_library(transport FOLDERS server/transport USES live rpc)
stowage_library(k8s FOLDERS k8s/manifest k8s/translate USES contract ${LIB_jansson} ${LIB_yaml})
stowage_library(discover FOLDERS k8s/discover USES k8s ${LIB_curl})
stowage_library(report FOLDERS report USES k8s routing)
add_subdirectory(k8s/client)
stowage_library(shim FOLDERS k8s/client k8s/cache k8s/shim
                USES kubernetes_messages discover report rpc ${LIB_curl} ${LIB_microhttpd})
stowage_library(cli FOLDERS cli USES planner report discover)
include(report/assets.cmake)

stowage_program(stowage cli/main.c cli)
stowage_program(stowage-server server/main.c transport)
stowage_program(stowage-shim k8s/shim/main.c shim)

include(cmake/package.cmake)
if(STOWAGE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
