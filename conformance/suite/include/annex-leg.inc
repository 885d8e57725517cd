# Adds a termination with the SDP of TS 24.247 annex A, in the forms of RFC 4975.
#
#     include annex-leg.inc name=NAME size=MAX-SIZE peer_size=MAX-SIZE [context=${room}]

set annex_types "message/cpim text/plain text/html"
include invite.inc name=${name} context=${context} types=${annex_types} remote_types=${annex_types} local=a=max-size:${size} remote=a=max-size:${peer_size}
