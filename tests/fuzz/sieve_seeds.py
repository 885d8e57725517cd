"""Writes seeds for the Sieve target into a folder: generated mail filters, and one for URIs."""

import sys
from pathlib import Path

from support.sieve import Generator

COUNT = 60
URIS = b"""require [%x22envelope%x22, "fileinto"];
if anyof (address :domain ["From", "To", "To-Path"] "x", envelope :matches ["from", "to"] "*:?") { stop; }
if header :contains "Subject" "x" { fileinto "msrp://example.com:9/s;tcp"; }
redirect "B <sip:b%6fb:secret@[::1]:5060;user=x?a=b>"; redirect "tel:+1-555-0100;ext=1";
redirect "msrps://example.com:9/s;tcp"; redirect "\\"a b\\"@[127.0.0.1]";
\fim:alice@example.com
msrp://example.org:9/t;tcp
From: Alice <sips:alice@example.com;user=x>;tag=1
To: <tel:1;phone-context=example.com>, pres:bob@example.org, G: <mailto:c@example.org?s=t>;
To-Path: msrp://example.com:9/s;tcp;a=b msrps://example.org:9/t;tcp
Subject: =?koi8-r*ru?b?8NLJ?= =?iso-8859-2?q?=B1_?=
"""


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "uris").write_bytes(URIS)
    for seed in range(COUNT):
        sample = Generator(seed, damaged=False).sample()
        headers = sample.mail.partition(b"\r\n\r\n")[0].replace(b"\r\n ", b" ")
        (folder / str(seed)).write_bytes(f"{sample.script}\f{sample.sender}\n{sample.recipient}\n".encode() + headers)


if __name__ == "__main__":
    main()
