# Like room.inc, but alice plays a relay, and the peer itself is ${far}.

set far ${scheme}://far.example.com:2855/behindtherelay0123456789;tcp
include invite.inc name=alice
include remote.inc name=alice peer_path="${alice.path} ${far}"
include listener.inc
alice from "${alice.path} ${far}"
include bind.inc name=alice
