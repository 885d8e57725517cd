# Three joined peers, alice, bob and carol, in the context ${room}.

include room.inc
include invite.inc name=carol context=${room}
include bind.inc name=carol
