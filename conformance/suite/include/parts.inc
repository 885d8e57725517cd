# Takes the gateway's path for a peer of invite.inc apart, into ${NAME.gateway_authority},
# ${NAME.gateway_host} and ${NAME.session}.
#
#     include parts.inc name=NAME

setup
    mgc send
        Context = ${room} { AuditValue = ${${name}.term} { Audit { Media } } }
    mgc expect
        Context = ${room} { AuditValue = ${${name}.term} { Media { Local {
            a=path:${scheme}://?{${name}.gateway_host}:?{${name}.gateway_port like [0-9]+}/?{${name}.session};tcp
        } } } }
    set ${name}.gateway_authority ${${name}.gateway_host}:${${name}.gateway_port}
end
