# Takes the gateway's path for a peer of invite.inc apart, into ${NAME.gateway_authority},
# ${NAME.gateway_host}, ${NAME.gateway_port} and ${NAME.session}. A user part and URI parameters, which
# RFC 4975 6.1 does not compare, are left out.
#
#     include parts.inc name=NAME

setup
    mgc send
        Context = ${room} { AuditValue = ${${name}.term} { Audit { Media } } }
    mgc expect
        Context = ${room} { AuditValue = ${${name}.term} { Media { Local {
            a=path:?{in ${scheme}}://?{like ([^@/]*@)?}?{${name}.gateway_host like [^@/]+}:?{${name}.gateway_port like [0-9]+}/?{${name}.session like [^;]+};?{like [Tt][Cc][Pp](;.*)?}
        } } } }
    set ${name}.gateway_authority ${${name}.gateway_host}:${${name}.gateway_port}
end
