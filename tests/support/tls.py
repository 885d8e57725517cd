"""Certificates, made by the openssl command, and Python's TLS with them."""

import hashlib
import ssl
import subprocess
from dataclasses import dataclass
from pathlib import Path

from support.programs import TIMEOUT


def fingerprint(certificate: bytes | None, function: str = "SHA-256") -> str:
    """The value of an a=fingerprint, from the DER form."""
    assert certificate
    return f"{function} {hashlib.new(function.replace('-', '').lower(), certificate).digest().hex(':').upper()}"


@dataclass
class Identity:
    certificate: Path
    key: Path

    def fingerprint(self, function: str = "SHA-256") -> str:
        return fingerprint(ssl.PEM_cert_to_DER_cert(self.certificate.read_text()), function)


def context(identity: Identity | None, is_server: bool = False) -> ssl.SSLContext:
    """It believes any peer."""
    made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    made.check_hostname = False
    made.verify_mode = ssl.CERT_NONE
    if identity:
        made.load_cert_chain(identity.certificate, identity.key)
    return made


class Authority:
    """Its own certificate is ca.pem in the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.own = self._make("ca")

    def _make(self, name: str, *options: object) -> Identity:
        made = Identity(self.folder / f"{name}.pem", self.folder / f"{name}.key")
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-out", made.certificate, "-keyout", made.key, *map(str, options)],
                       check=True, capture_output=True, timeout=TIMEOUT)
        return made

    def issue(self, name: str, other_name: str) -> Identity:
        return self._make(name, "-CA", self.own.certificate, "-CAkey", self.own.key,
                          "-addext", f"subjectAltName={other_name}", "-addext", "basicConstraints=CA:FALSE")
