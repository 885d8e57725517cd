# Gives the termination of a peer of invite.inc another Remote.
#
#     include remote.inc name=NAME [host=ADDRESS] [port=PORT] [peer_path="URIS"] [remote_types="LIST"]
#                        [certificate="SDP LINE"] [remote="SDP LINES"]

include defaults.inc
set host ${${name}.host}
set port ${${name}.port}
set peer_path ${${name}.path}
setup
    mgc send
        Context = ${room} { Modify = ${${name}.term} { Media { Stream = ${stream} { Remote {
            v=0
            c=IN ${family} ${host}
            m=message ${port} ${protocol} *
            a=accept-types:${remote_types}
            a=path:${peer_path}
            ${certificate}
            ${remote}
        } } } } }
    mgc expect
end
