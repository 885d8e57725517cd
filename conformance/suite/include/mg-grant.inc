# Answers the Add that was last expected, with the termination ${term} in the context ${room}.
#
#     include mg-grant.inc room=NUMBER
#
# ${stream} must be the StreamID of that Add.
# Each case has a number of its own, so that a late command for an earlier call meets no expectation.

set room ${room}
set term x2000${room}
mg answer
    Context = ${room} { Add = ${term} { Media { Stream = ${stream} { Local {
        v=0
        c=IN IP4 127.0.0.1
        m=message 9 TCP/MSRP *
        a=accept-types:*
        a=path:msrp://127.0.0.1:9/${unique};tcp
    } } } } }
