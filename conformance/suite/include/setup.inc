# Adds a termination for the peer alice, with a=setup in both descriptions. A refusal fails the case
# (RFC 6135 4.2.1), so the gateway shows first that it takes a stream without the attribute.
#
#     include setup.inc own=ROLE peer=ROLE

include add.inc name=plain
mgc send
    Context = $ { Add = $ { Media {
        LocalControl { Mode = SendReceive },
        Local {
            v=0
            c=IN ${family} $
            m=message $ ${protocol} *
            a=accept-types:*
            a=path:$
            a=setup:${own}
        },
        Remote {
            v=0
            c=IN ${family} ${alice.host}
            m=message ${alice.port} ${protocol} *
            a=accept-types:*
            a=path:${alice.path}
            a=setup:${peer}
            ${certificate}
        }
    } } }
mgc expect
    Context = ?{room} { Add = ?{alice.term} { Media { Local {
        a=path:?{alice.gateway}
    } } } }
