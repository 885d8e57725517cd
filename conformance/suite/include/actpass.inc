# Adds a termination for the peer alice that offers actpass, and has no answer yet. A Remote without
# a=setup would be a passive answer (RFC 4145 4.1).

peer alice
include add.inc name=plain
mgc send
    Context = $ { Add = $ { Media {
        LocalControl { Mode = SendReceive },
        Local {
            ${offer}
            a=setup:actpass
        }
    } } }
mgc expect
    Context = ?{room} { Add = ?{alice.term} { Media { Local { a=path:?{alice.gateway} } } } }
