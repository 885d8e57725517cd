# Deletes from ${box}. Each further parameter starts with a comma.
#
#     include delete.inc more="PARAMETERS"

requires package delmess
mgc send
    Context = - { Modify = ROOT { Signals { delmess/dm { sl = "${box}" ${more} } } } }
mgc expect
