"""The users that requests are about.

All that tells one user from another is a fixed text and a number of seven digits, so SQL, Lua and
pgbench can each name any of a million users without a list.
"""

import itertools
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

FIRST_NUMBER = 3_000_000
THOUSAND = range(FIRST_NUMBER, FIRST_NUMBER + 1_000)
# Those who are the callers, by turns, where a token is given as <caller>.
STAFF = THOUSAND[:200]

# With a number, a version 7 UUID from 2024: it sorts before any that iamd makes.
ID_PREFIX = "0190000000007000800000000"
NAME_PREFIX = "user-"
# Of the users that the create row makes.
NEW_NAME_PREFIX = "new-"

OWNER = "admin"
CALLER = "caller"
MODEL = "model"
PASSWORD = f"Pw-{secrets.token_hex(8)}"

SERIAL_DIGITS = 12
_serials: Iterator[int] = itertools.count(10 ** (SERIAL_DIGITS - 1), 10**8)


def fresh_serial() -> int:
    """The first of a hundred million numbers that no request has used yet."""
    return next(_serials)


@dataclass(frozen=True)
class Tokens:
    """Each user's token: a prefix and their number, or their line in a file."""

    prefix: str = ""
    file: Path | None = None

    def of(self, number: int) -> str:
        if self.file is None:
            return f"{self.prefix}{number}"
        return self.file.read_text().splitlines()[number - FIRST_NUMBER]
