# Sets properties in the LocalControl of a peer's Stream 1. A refusal fails the case.
#
#     include control.inc name=NAME properties="PROPERTIES"

mgc send
    Context = ${room} { Modify = ${${name}.term} { Media { Stream = 1 {
        LocalControl { Mode = SendReceive, ${properties} }
    } } } }
mgc expect
