# A CLEARMODE bearer ${far.term} in the context ${room}, whose far end is the peer far, and some H.245
# messages in aligned PER, each as octets and as hex digits.

requires package h245tp hangterm
lacking 440|444
# The texts of the packages were not available, so a gateway may name or place their items otherwise.
lacking 445|446|450..452|454|455
include rtp.inc name=far

# MasterSlaveDetermination, and its Ack.
set determination '01008080123456'H
set determination.hex 01008080123456
set decision '2080'H
set decision.hex 2080

# A non-standard request that no one MUX-PDU can hold.
set long '0040b50000008258'H "a"*200 "b"*200 "c"*200
set long.hex "0040b50000008258" "61"*200 "62"*200 "63"*200

# Two values of MultiplexEntrySend: entry 1 is channel 1, or channel 2, up to the closing flag.
set table_in 000108000000000180
set table_out 000108000000000280

# An H223Capability: audio and video on AL2, and the basic multiplex table.
set capability 12000800000000c800
