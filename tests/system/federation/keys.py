"""Keys and certificates that last for one run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from stack.commands import run


@dataclass(frozen=True)
class KeyPair:
    key: Path
    certificate: Path

    @classmethod
    def make(cls, folder: Path, kind: str = "rsa:2048") -> Self:
        """`kind` is `rsa:` and a number of bits, or the name of a curve."""
        pair = cls(folder / f"{kind}.key", folder / f"{kind}.crt")
        curve = ["ec", "-pkeyopt", f"ec_paramgen_curve:{kind}"]
        run(
            *["openssl", "req", "-x509", "-days", "2", "-noenc", "-subj", "/CN=provider"],
            *["-keyout", str(pair.key), "-out", str(pair.certificate)],
            *["-newkey", *([kind] if kind.startswith("rsa") else curve)],
        )
        return pair

    @property
    def certificate_base64(self) -> str:
        return self.certificate.read_text().split("-----")[2]
