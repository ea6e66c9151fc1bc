"""A certificate authority for one test, and a server certificate from it."""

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
