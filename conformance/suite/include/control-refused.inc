# Like control.inc, but expects an error.
#
#     include control-refused.inc name=NAME properties="PROPERTIES" codes="CODES"

mgc send
    Context = ${room} { Modify = ${${name}.term} { Media { Stream = 1 {
        LocalControl { Mode = SendReceive, ${properties} }
    } } } }
mgc expect error ${codes}
