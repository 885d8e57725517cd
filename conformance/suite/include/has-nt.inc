# Skips the case if a termination in ${room} does not realise the package nt (H.248.1 6.2.3).
#
#     include has-nt.inc term=TERMINATION

lacking 440
setup
    mgc send
        Context = ${room} { Modify = ${term} { Events = 1 { nt/netfail } }, Modify = ${term} { Events } }
    mgc expect
end
