# Gives the termination of a peer of invite.inc another Remote.
#
#     include remote.inc name=NAME [host=ADDRESS] [port=PORT] [peer_path="URIS"] [remote_types="LIST"]
#                        [certificate="SDP LINE"] [remote="SDP LINES"]

setup
    include order-remote.inc name=${name} stream=${stream} host=${host} port=${port} peer_path="${peer_path}" remote_types="${remote_types}" certificate="${certificate}" remote="${remote}"
end
