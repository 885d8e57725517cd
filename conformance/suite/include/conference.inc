# Three joined peers, alice, bob and carol, in the context ${room}.

# H.248.1 6.1: a gateway may allow only two.
lacking 434|510
include room.inc
include invite.inc name=carol context=${room}
include bind.inc name=carol
