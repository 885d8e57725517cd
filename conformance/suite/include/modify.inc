# Modifies the termination of a peer of invite.inc.
#
#     include modify.inc name=NAME with="DESCRIPTORS"

setup
    mgc send
        Context = ${room} { Modify = ${${name}.term} { ${with} } }
    mgc expect
end
