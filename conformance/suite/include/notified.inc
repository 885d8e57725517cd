# Expects a Notify for events.inc.
#
#     include notified.inc name=NAME event="EVENT { PARAMETERS }"

mgc expect request
    Context = ${room} { Notify = ${${name}.term} { ObservedEvents = 9 { ${event} } } }
