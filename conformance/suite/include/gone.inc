# ${gone} names a termination, and ${gone.context} a context, that no longer exist. Made-up IDs could
# be those of somebody else's call.

# Another case could be given the same IDs.
alone
include add.inc name=gone
setup
    mgc send
        Context = ${gone.context} { Subtract = ${gone} { Audit { } } }
    mgc expect
end
