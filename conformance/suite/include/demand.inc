# Like set.inc, where the clause obliges the gateway to accept the descriptors: a refusal fails the case.
#
#     include demand.inc to="DESCRIPTORS"

# These say that it lacks the descriptor, the resources, or the equipment for an event or a signal.
lacking 444|510|512|513|519
mgc send
    Context = ${room} { Modify = ${line} { ${to} } }
mgc expect
