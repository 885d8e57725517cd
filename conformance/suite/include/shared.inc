# Two chats, alice to bob and carol to dave, of which bob's connection carries dave's session too.
# ${first} and ${room} are their contexts.

include room.inc
set first ${room}
include invite.inc name=carol
include bind.inc name=carol
include invite.inc name=dave context=${room}
setup
    bob send
        To-Path: ${dave.gateway}
        From-Path: ${dave.path}
    bob expect 200
end
