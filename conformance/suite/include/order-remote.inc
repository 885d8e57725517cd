# Like remote.inc, with the same parameters, but a refusal fails the case.

include defaults.inc
set host ${${name}.host}
set port ${${name}.port}
set peer_path ${${name}.path}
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
