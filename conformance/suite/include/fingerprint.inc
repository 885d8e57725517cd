# Like invite.inc for a new context, and ${fingerprint} is then that of the gateway. A gateway with
# a certificate from an authority need have none.
#
#     include fingerprint.inc name=NAME

lacking 449
include invite.inc name=${name} local=a=fingerprint:$
setup
    mgc send
        Context = ${room} { AuditValue = ${${name}.term} { Audit { Media } } }
    mgc expect
        Context = ${room} { AuditValue = ${${name}.term} { Media { Local { a=fingerprint:?{fingerprint} } } } }
end
