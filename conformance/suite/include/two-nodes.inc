# The intermediate nodes of TS 24.247 A.4.3, as two contexts that the gateway joins by a connection
# to itself. The peers are originating and terminating, and the second node allows 32768 octets.

requires package msrpcs
requires feature plain-msrp
include defaults.inc
include annex-leg.inc name=terminating size=32768 peer_size=65536 context=$
include dial.inc name=terminating
set second ${room}
include annex-leg.inc name=originating size=65536 peer_size=131072 context=$
include add.inc name=outward context=${room}
setup
    mgc send
        Context = ${second} { Add = $ { Media {
            LocalControl { Mode = SendReceive },
            Local {
                ${offer}
                a=max-size:32768
            },
            Remote {
                v=0
                m=message 9 TCP/MSRP *
                a=accept-types:*
                a=path:${outward.gateway}
            }
        } } }
    mgc expect
        Context = ${second} { Add = ?{} { Media { Local { a=path:?{inward} } } } }
    mgc send
        Context = ${room} { Modify = ${outward} { Signals { msrpcs/conn }, Media { Remote {
            v=0
            m=message 9 TCP/MSRP *
            a=accept-types:*
            a=path:${inward}
        } } } }
    mgc expect
end
include bind.inc name=originating
