# Starts recording into ${box}. Each further parameter starts with a comma.
#
#     include record.inc name=NAME more="PARAMETERS"

requires package recmess
mgc send
    Context = ${room} { Modify = ${${name}.term} { Signals { recmess/rm { sl = "${box}" ${more} } } } }
mgc expect
