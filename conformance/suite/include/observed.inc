# Expects a Notify from ${line}.
#
#     include observed.inc id=REQUEST-ID event="EVENT { PARAMETERS }"

mgc expect request
    Context = ${room} { Notify = ${line} { ObservedEvents = ${id} { ${event} } } }
