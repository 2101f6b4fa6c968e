# strew_test_walls(TARGET ALLOWED FORBIDDEN...): with the include path that TARGET is built with, the
# first header can be included, and none of the others.
function(strew_test_walls target)
  string(REPLACE strew_ "" name ${target})
  add_test(NAME layers.${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/walls ${CMAKE_CXX_COMPILER}
                   "$<JOIN:$<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>,:>" ${ARGN}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()

set(behind_the_door vault/core/vault_core.h vault/chunks/chunk_io.h index/index.h
                    scheduler/account_pool.h cloud/account.h)
strew_test_walls(strew_cli vault/api/vault.h ${behind_the_door})
strew_test_walls(strew_dav drive/drive.h web/site.h cli/console.h ${behind_the_door})
strew_test_walls(strew_web drive/drive.h dav/webdav.h cli/console.h ${behind_the_door})
strew_test_walls(strew_drive vault/api/vault.h http/message.h dav/webdav.h ${behind_the_door})
strew_test_walls(strew_http crypto/key.h drive/drive.h vault/api/vault.h)
strew_test_walls(strew_overlay_sharing vault/api/records.h drive/drive.h ${behind_the_door})
strew_test_walls(strew_overlay_search overlay/dht/peer.h vault/api/vault.h)
strew_test_walls(strew-bootstrap overlay/dht/peer.h overlay/search/search.h vault/api/vault.h)
strew_test_walls(strew_vault_api crypto/key.h ${behind_the_door})
strew_test_walls(strew_vault_core index/index.h vault/names/slot.h)
strew_test_walls(strew_vault_chunks vault/names/slot.h vault/commit/publish.h)

add_test(NAME layers.sources COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/sources
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
