# Apart from proto/, which is Stowage's own interface and is installed.
add_custom_command(
  OUTPUT kubernetes.pb-c.c kubernetes.pb-c.h
  COMMAND ${PROTOC} -I ${CMAKE_CURRENT_SOURCE_DIR} --c_out=. kubernetes.proto
  DEPENDS kubernetes.proto)
add_library(kubernetes_messages STATIC kubernetes.pb-c.c)
target_include_directories(kubernetes_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(kubernetes_messages PUBLIC ${LIB_protobuf-c})
