# Sets a Sieve script, in which %x22 is a double quote.
#
#     include filter.inc name=NAME property=imf|omf script="SCRIPT"

requires package mf
# H.248.MSRP 13.6.1, item 4: every action but keep is optional. No one error of 13.5 is for that.
lacking 700..702
mgc send
    Context = ${room} { Modify = ${${name}.term} { Media { Stream = 1 {
        LocalControl { Mode = SendReceive, mf/${property} = "${script}" }
    } } } }
mgc expect
