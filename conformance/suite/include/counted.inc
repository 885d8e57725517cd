# Audits the statistics of the termination of a peer.
#
#     include counted.inc name=NAME values="PATTERN"

mgc send
    Context = ${room} { AuditValue = ${${name}.term} { Audit { Statistics } } }
mgc expect
    Context = ${room} { AuditValue = ${${name}.term} { Statistics { ${values} } } }
