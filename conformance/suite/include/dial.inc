# Has the gateway connect to a peer of invite.inc.
#
#     include dial.inc name=NAME

requires package msrpcs
setup
    ${name} listen
    mgc send
        Context = ${room} { Modify = ${${name}.term} { Signals { msrpcs/conn } } }
    mgc expect
    ${name} expect connection
    ${name} expect chunk
end
