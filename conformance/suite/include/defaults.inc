# The SDP that most cases need, and what the other includes take for a parameter that is not given.

# For Local: an MSRP stream that takes any type, with all else left to the gateway.
set offer "v=0\nc=IN ${family} $\nm=message $ ${protocol} *\na=accept-types:*\na=path:$\n"

set context $
set stream 1
set mode SendReceive
set types *
set remote_types *
set local ""
set remote ""
