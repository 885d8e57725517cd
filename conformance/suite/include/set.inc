# Gives ${line} one or more descriptors.
#
#     include set.inc to="DESCRIPTORS"

setup
    mgc send
        Context = ${room} { Modify = ${line} { ${to} } }
    mgc expect
end
