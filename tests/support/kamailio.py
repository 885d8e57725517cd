"""Kamailio as an MSRP relay on a free loopback port."""

import contextlib
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from support.programs import TIMEOUT

SETTINGS = """#!KAMAILIO
log_stderror=yes
children=1
tcp_children=1
dns=no
rev_dns=no
auto_aliases=no
tcp_accept_no_cl=yes
tcp_rd_buf_size=262144
tcp_conn_wq_max=16777216
tcp_wq_max=67108864
listen=tcp:127.0.0.1:{port}
loadmodule "pv.so"
loadmodule "msrp.so"
request_route {{
    exit;
}}
"""

PROPER = """
event_route[msrp:frame-in] {
    if (msrp_is_request()) {
        if ($msrp(method) == "SEND")
            msrp_reply("200", "OK");
        msrp_relay();
    }
}
"""

# Its fastest: no SIP message is made of each frame, and so the method cannot be asked for.
FAST = """
modparam("msrp", "sipmsg", 0)
event_route[msrp:frame-in] {
    if (msrp_is_request()) {
        msrp_reply("200", "OK");
        msrp_relay();
    }
}
"""


@contextlib.contextmanager
def relay(route: str = PROPER) -> Iterator[int]:
    """Gives the port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as name:
        config, log = Path(name) / "relay.cfg", Path(name) / "log"
        config.write_text(SETTINGS.format(port=port) + route)
        with log.open("w") as out:
            process = subprocess.Popen(["kamailio", "-DD", "-E", "-m", "256", "-f", config, "-Y", name],
                                       stdout=out, stderr=out)
        try:
            for _ in range(10 * TIMEOUT):
                assert process.poll() is None, log.read_text()
                with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield port
            # An error for each frame would make it slow.
            assert route != FAST or log.stat().st_size < 10000, log.read_text()[:2000]
        finally:
            process.terminate()
            process.wait(TIMEOUT)
