"""Certificates for one test: an authority with a server's, or any kind that is asked for."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from stack.commands import run


@dataclass(frozen=True)
class Certificates:
    authority: Path
    certificate: Path
    key: Path

    @classmethod
    def issue(cls, folder: Path, name: str = "IP:127.0.0.1", owner: str | None = None) -> Self:
        folder.mkdir()
        new = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        authority = "-subj /CN=authority -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign"
        server = (
            "-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key "
            f"-addext basicConstraints=CA:FALSE -addext subjectAltName={name}"
        )
        for details in (authority, server):
            run(*new.split(), *details.split(), cwd=folder)
        if owner:
            shutil.chown(folder / "server.key", owner)
        return cls(folder / "ca.pem", folder / "server.pem", folder / "server.key")


def make_certificate(
    folder: Path,
    name: str,
    *extensions: str,
    issuer: str | None = None,
    common_name: str | None = None,
    days: int = 2,
) -> None:
    """NAME.pem and NAME.key: self-signed without an issuer, and version 1 without extensions."""
    request = f"openssl req -new -noenc -keyout {name}.key -out {name}.csr -newkey ec"
    curve = "-pkeyopt ec_paramgen_curve:P-256"
    run(*request.split(), *curve.split(), "-subj", f"/CN={common_name or name}", cwd=folder)
    signing = f"openssl x509 -req -in {name}.csr -out {name}.pem -days {days}"
    signing += f" -CA {issuer}.pem -CAkey {issuer}.key" if issuer else f" -key {name}.key"
    if extensions:
        (folder / f"{name}.ext").write_text("\n".join(extensions))
        signing += f" -extfile {name}.ext"
    run(*signing.split(), cwd=folder)
