# Plays the one message of ${box} to alice, as ${id}. Each further parameter starts with a comma.
#
#     include play.inc more="PARAMETERS"

requires package mess
mgc send
    Context = ${room} { Modify = ${alice.term} { Signals { mess/sm { mi = "${id}", mcr = "${box}" ${more} } } } }
mgc expect
