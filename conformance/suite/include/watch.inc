# Asks to be told when the connection of a peer of invite.inc fails. failed.inc then expects that.
#
#     include watch.inc name=NAME

requires package msrpcs
setup
    mgc send
        Context = ${room} { Modify = ${${name}.term} { Events = 9 { msrpcs/fail { Stream = 1 } } } }
    mgc expect
end
