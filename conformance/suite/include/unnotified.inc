# Expects no Notify from the termination of a peer, for a while.
#
#     include unnotified.inc name=NAME

mgc expect no request
    Context = ${room} { Notify = ${${name}.term} }
