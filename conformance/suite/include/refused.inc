# Modifies the termination of a peer of invite.inc, and expects an error.
#
#     include refused.inc name=NAME with="DESCRIPTORS" codes="CODES"

mgc send
    Context = ${room} { Modify = ${${name}.term} { ${with} } }
mgc expect error ${codes}
