# What `cmake --install` lays out, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)
set(packaging ${PROJECT_SOURCE_DIR}/packaging)
set(data ${CMAKE_INSTALL_DATADIR})

install(TARGETS stowage stowage-server stowage-shim)

# kubectl finds a plugin, and the program that completes its arguments, by name on the PATH.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
file(CREATE_LINK stowage ${PROJECT_BINARY_DIR}/links/kubectl-stowage SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/links/kubectl-stowage TYPE BIN)
install(PROGRAMS ${packaging}/kubectl_complete-stowage TYPE BIN)

install(FILES ${packaging}/stowage.bash DESTINATION ${data}/bash-completion/completions
        RENAME stowage)
install(FILES ${packaging}/stowage.zsh DESTINATION ${data}/zsh/site-functions RENAME _stowage)
install(FILES ${packaging}/stowage.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

install(DIRECTORY proto/ DESTINATION ${data}/stowage/proto FILES_MATCHING PATTERN *.proto)
install(FILES ${PROJECT_BINARY_DIR}/stowage.protoset DESTINATION ${data}/stowage)
install(DIRECTORY helm DESTINATION ${data}/stowage)
install(DIRECTORY docs examples TYPE DOC)
install(FILES README.md LICENSE ${packaging}/copyright TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Stowage project")
set(CPACK_PACKAGE_DESCRIPTION
    "Stowage plans all replicas of an application together, and steers a stock
kube-scheduler to that plan. This package has the offline planner, which is
also a kubectl plugin, the server, the shim and the Helm chart.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
    GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${packaging}/debian.cmake)
include(CPack)
