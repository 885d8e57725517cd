# ${wrong} is an SDP line with the fingerprint of no certificate.

set wrong "a=fingerprint:SHA-256 00" ":00"*31
