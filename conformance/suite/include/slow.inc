# Makes the gateway take 400 ms over each request, with a Pending every 100 ms. The script undoes it.
#
#     include slow.inc also="[, FURTHER PROPERTIES OF ROOT]"
#     ...
#     finally
#     operator delay 0
#     include root-defaults.inc

alone
requires package root
lacking 449
setup
    mgc send
        Context = - { Modify = ROOT { Media { TerminationState {
            root/MGProvisionalResponseTimerValue = 100 ${also}
        } } } }
    mgc expect
    operator delay 400ms
end
