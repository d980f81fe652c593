# xxHash has no CMake package on Debian. badmm::io needs only its header.

if(TARGET badmm::detail_xxhash)
  return()
endif()
if(TARGET xxHash::xxhash) # A parent project's own.
  add_library(badmm::detail_xxhash INTERFACE IMPORTED)
  set_target_properties(badmm::detail_xxhash PROPERTIES INTERFACE_LINK_LIBRARIES xxHash::xxhash)
  return()
endif()
find_path(BADMM_XXHASH_INCLUDE_DIR xxhash.h DOC "The folder of xxhash.h, from xxHash 0.8 or later")
if(BADMM_XXHASH_INCLUDE_DIR)
  add_library(badmm::detail_xxhash INTERFACE IMPORTED)
  set_target_properties(badmm::detail_xxhash PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${BADMM_XXHASH_INCLUDE_DIR}")
endif()
