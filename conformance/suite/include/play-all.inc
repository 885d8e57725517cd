# Plays all of ${box} to a new peer, eve. A refusal fails the case.

requires package mess
# Neither encoding has a form for a value of ALL, so a gateway may not take this one.
lacking 449
include invite.inc name=eve
include bind.inc name=eve
mgc send
    Context = ${room} { Modify = ${eve.term} { Signals { mess/sm { mi = "*", mcr = "${box}" } } } }
mgc expect
