# Modifies the termination of a peer of invite.inc. Unlike modify.inc, a refusal fails the case.
#
#     include order.inc name=NAME with="DESCRIPTORS"

mgc send
    Context = ${room} { Modify = ${${name}.term} { ${with} } }
mgc expect
