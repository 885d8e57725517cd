# Asks about ${box}, on a termination of bob's.
#
#     include ask.inc question="PARAMETERS" answer="PATTERN"

requires package sminf
mgc send
    Context = ${room} { Modify = ${bob.term} { Signals { sminf/mi { sl = "${box}", ${question} } } } }
mgc expect
    Context = ${room} { Modify = ${bob.term} { Signals { sminf/mi { ${answer} } } } }
