# Connects a peer to a new Stream 2 on the termination of another.
#
#     include second-stream.inc name=NAME owner=NAME

peer ${name}
setup
    mgc send
        Context = ${room} { Modify = ${${owner}.term} { Media { Stream = 2 {
            LocalControl { Mode = SendReceive },
            Local {
                ${offer}
            },
            Remote {
                v=0
                c=IN ${family} ${${name}.host}
                m=message ${${name}.port} ${protocol} *
                a=accept-types:*
                a=path:${${name}.path}
                ${certificate}
            }
        } } } }
    mgc expect
        Context = ${room} { Modify = ${${owner}.term} { Media { Stream = 2 { Local {
            a=path:?{${name}.gateway}
        } } } } }
end
include bind.inc name=${name}
