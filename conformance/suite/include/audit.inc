# Audits ${line}. The next step judges the reply.
#
#     include audit.inc of="ITEMS"

mgc send
    Context = ${room} { AuditValue = ${line} { Audit { ${of} } } }
