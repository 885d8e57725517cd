# Adds the peer bob to the context ${room}, and connects it.
#
#     include listener.inc [remote_types="LIST"] [remote="SDP LINES"]

include defaults.inc
set wanted ${remote_types}
set more ${remote}
include invite.inc name=bob context=${room} remote_types=${wanted} remote=${more}
include bind.inc name=bob
