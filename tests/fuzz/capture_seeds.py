"""Writes small captures of every kind to a folder, as seeds for the capture reader's target."""

import struct
import sys
import tempfile
from pathlib import Path

from support import damage, msrp, pcap, tls
from support.programs import PCAPS
from support.recorded_tls import Recording, with_secrets

A, B = ("192.0.2.1", 40000), ("192.0.2.2", 7777)
SEND = msrp.frame("abcd SEND", "msrp://b:1/x;tcp", "msrp://a:1/y;tcp", {"Content-Type": "a/b"}, b"hello")
TEXT = b"!/2 a P=1{C=1{A=b{M{L{\nc=IN IP4 192.0.2.2\nm=message 7777 TCP/MSRP *\na=path:msrp://192.0.2.2:7/x;tcp\n}}}}}"


def seeds(scratch: Path) -> dict[str, bytes]:
    chat = damage.read((PCAPS / "chat.pcap").read_bytes())
    short = damage.write(chat[1:9] + chat[44:48])
    made = {name: change(short) for name, change in (damage.HARMLESS | damage.LOSSY).items()}
    tcp = pcap.Connection(A, B)
    made["tpkt"] = pcap.pcap([*tcp.open(), *(tcp.segment(side % 2, pcap.tpkt(TEXT)) for side in range(4)),
                              tcp.segment(0, flags=pcap.RST)])
    inits = [struct.pack("!BBHIIHHI", kind, 0, 20, kind, 9999, 1, 1, 1) for kind in (1, 2)]
    made["m3ua"] = pcap.pcap([pcap.sctp(A, B, inits[0]), pcap.sctp(B, A, inits[1]), pcap.sctp(A, B, pcap.m3ua(TEXT)),
                              pcap.sctp(B, A, damage.sack(2), pcap.m3ua(b"isup", 5))])
    identity = tls.Authority(scratch).own
    for ciphers in ("", "ECDHE-ECDSA-AES128-GCM-SHA256", "ECDHE-ECDSA-AES128-SHA", "ECDHE-ECDSA-AES128-CCM8"):
        keylog = scratch / f"keys{ciphers}"
        recording = Recording(identity, keylog, pcap.Connection(A, B), ciphers)
        for side in (0, 1, 0):
            recording.send(side, SEND)
        kept = [packet for packet in recording.packets if len(packet) > 40 or packet[33] & pcap.SYN]
        made[f"tls{ciphers}"] = with_secrets(kept, keylog)
    return made


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        for seed, contents in seeds(Path(temporary)).items():
            (folder / seed).write_bytes(contents)
