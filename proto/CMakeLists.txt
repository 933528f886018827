find_program(PROTOC protoc REQUIRED)

file(GLOB_RECURSE protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.proto)
list(TRANSFORM protos REPLACE "\\.proto$" ".pb-c.c" OUTPUT_VARIABLE sources)
list(TRANSFORM protos REPLACE "\\.proto$" ".pb-c.h" OUTPUT_VARIABLE headers)
set(descriptors ${PROJECT_BINARY_DIR}/stowage.protoset)

add_custom_command(
  OUTPUT ${sources} ${headers} ${descriptors}
  COMMAND ${PROTOC} -I ${CMAKE_CURRENT_SOURCE_DIR} --c_out=. --include_source_info
          --descriptor_set_out=${descriptors} ${protos}
  DEPENDS ${protos})

add_library(contract STATIC pb.c ${sources})
target_include_directories(contract SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(contract PUBLIC base ${LIB_protobuf-c})
