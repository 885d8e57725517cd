# Expects the event of watch.inc.
#
#     include failed.inc name=NAME

mgc expect request
    Context = ${room} { Notify = ${${name}.term} { ObservedEvents = 9 { msrpcs/fail } } }
