"""The limit of logins: checking iamd's stored hash on every core, and doing nothing else."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import argon2
import nacl.pwhash

from .calls import Call
from .population import PASSWORD
from .processes import CORES
from .sample import Sample


class BareArgon:
    name = "Argon2id"

    def __init__(self, stored_hash: str) -> None:
        stored, password = stored_hash.encode(), PASSWORD.encode()
        # Both raise on a mismatch, and release Python's lock while they work.
        self._libraries: dict[str, Callable[[], object]] = {
            "libsodium": lambda: nacl.pwhash.verify(stored, password),
            "libargon2": lambda: argon2.PasswordHasher().verify(stored, password),
        }
        self.library = "libsodium"

    def warm_up(self, call: Call) -> None:
        """Picks the library that is faster on this machine."""
        self.library = max(self._libraries, key=lambda name: _rate(self._libraries[name], 1))

    def measure(self, call: Call, seconds: int) -> Sample:
        return Sample(_rate(self._libraries[self.library], seconds))


def _rate(verify: Callable[[], object], seconds: int) -> float:
    def one_core(_: int) -> float:
        began, count = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - began) < seconds:
            verify()
            count += 1
        return count / elapsed

    with ThreadPoolExecutor(CORES) as pool:
        return sum(pool.map(one_core, range(CORES)))
