# Adds a termination for a peer that has not connected yet.
#
#     include invite.inc name=NAME [context=${room}] [stream=N] [mode=MODE]
#                        [types="LIST"] [remote_types="LIST"] [peer_path="URIS"]
#                        [local="SDP LINES"] [remote="SDP LINES"]
#
# ${NAME.term} is then the termination, ${room} its context, and ${NAME.gateway} its path.

include defaults.inc
peer ${name}
set peer_path ${${name}.path}
setup
    mgc send
        Context = ${context} { Add = $ { Media { Stream = ${stream} {
            LocalControl { Mode = ${mode} },
            Local {
                v=0
                c=IN ${family} $
                m=message $ ${protocol} *
                a=accept-types:${types}
                a=path:$
                ${local}
            },
            Remote {
                v=0
                c=IN ${family} ${${name}.host}
                m=message ${${name}.port} ${protocol} *
                a=accept-types:${remote_types}
                a=path:${peer_path}
                ${certificate}
                ${remote}
            }
        } } } }
    mgc expect
        Context = ?{room} { Add = ?{${name}.term} { Media { Stream = ${stream} { Local {
            a=path:?{${name}.gateway}
        } } } } }
end
