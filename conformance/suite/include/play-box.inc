# Plays all of ${box} to a new peer, eve.

requires package mess
include invite.inc name=eve
include bind.inc name=eve
mgc send
    Context = ${room} { Modify = ${eve.term} { Signals { mess/sm { mi = "*", mcr = "${box}" } } } }
mgc expect
