# Run by CPack on the staged files, for what a Debian package does unlike a local installation.
set(share ${CPACK_TEMPORARY_DIRECTORY}/usr/share)

# Debian's zsh reads site-functions only under /usr/local.
file(RENAME ${share}/zsh/site-functions ${share}/zsh/vendor-completions)

execute_process(COMMAND gzip -9n ${share}/man/man1/stowage.1 RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "Cannot compress the man page: ${failed}")
endif()
