# Two joined peers, alice and bob, in the context ${room}.

include invite.inc name=alice
include invite.inc name=bob context=${room}
include bind.inc name=alice
include bind.inc name=bob
