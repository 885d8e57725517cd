# Takes a termination out of service. That the state follows is only a SHOULD (H.248.1 7.2.8).
#
#     include forced.inc term=TERMINATION in=CONTEXT

setup
    mgc send
        Context = ${in} { ServiceChange = ${term} { Services { Method = Forced, Reason = "905" } } }
    mgc expect
    mgc send
        Context = ${in} { AuditValue = ${term} { Audit { Media } } }
    mgc expect
        Context = ${in} { AuditValue = ${term} { Media { TerminationState { ServiceStates = OutOfService } } } }
end
