# Gives the termination of a peer of invite.inc an Events descriptor, with the RequestID 9.
#
#     include events.inc name=NAME events="EVENTS"

setup
    mgc send
        Context = ${room} { Modify = ${${name}.term} { Events = 9 { ${events} } } }
    mgc expect
end
