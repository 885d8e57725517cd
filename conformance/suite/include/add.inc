# Adds an MSRP termination that has no peer.
#
#     include add.inc name=NAME [context=${room}]
#
# ${NAME} is then the termination, ${NAME.context} and ${room} its context, and ${NAME.gateway} its path.

include defaults.inc
setup
    mgc send
        Context = ${context} { Add = $ { Media { Stream = ${stream} {
            LocalControl { Mode = ${mode} },
            Local { ${offer} }
        } } } }
    mgc expect
        Context = ?{room} { Add = ?{${name}} { Media { Stream = ${stream} { Local {
            a=path:?{${name}.gateway}
        } } } } }
    set ${name}.context ${room}
end
