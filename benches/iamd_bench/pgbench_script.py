"""Turns the statements of one request into a pgbench script that is about any user."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .population import ID_PREFIX, NAME_PREFIX, SERIAL_DIGITS, THOUSAND
from .postgres import Database
from .sample import CONNECTIONS
from .statements import Statement

TURNS = len(THOUSAND) // CONNECTIONS
# A client keeps to users of its own, so no write is dropped for meeting another.
PREAMBLE = rf"""
\set number {THOUSAND.start} + :client_id + {CONNECTIONS} * random(0, {TURNS - 1})
\set step :step + 1
\set serial :first_serial + :client_id + {CONNECTIONS} * :step
"""

UUID = re.compile(r"\b[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}\b")
# Given to the recorded user, so that it can be told from every other number in a statement.
RECORDED_VERSION = 777_000_777_000_777


@dataclass(frozen=True)
class Recording:
    """What iamd sent for one request, and the values that made that request differ."""

    statements: Sequence[Statement]
    number: int
    serial: int
    token_prefix: str

    def uuids(self) -> set[str]:
        arguments = (text for statement in self.statements for text in statement.arguments)
        return {uuid for text in arguments for uuid in UUID.findall(text or "")}


class Script:
    def __init__(self, database: Database, recording: Recording, another: Recording) -> None:
        """`another` is of the same call, and tells fixed ids from those made for a request."""
        # Texts are passed as variables, since pgbench takes any colon in a script for one.
        self.variables = {"step": "0"}
        self._database = database
        self._expressions = _expressions(recording, another)
        self._statements = [self._translate(statement) for statement in recording.statements]

    def text(self, *, strict: bool) -> str:
        """A strict script fails when a look-up of the user finds nothing."""
        lines = []
        for sql in self._statements:
            if strict and sql.startswith("SELECT") and ":number" in sql:
                # A user who is read with the credential is in a column, not in a row of their own.
                with_user = f"WHERE found::text LIKE '%{NAME_PREFIX}%'"
                lines.append(f"SELECT 1 / count(*) FROM ({sql}) AS found {with_user};")
            else:
                lines.append(f"{sql};")
        return PREAMBLE + "\n".join(lines) + "\n"

    def _translate(self, statement: Statement) -> str:
        if not statement.arguments:
            return statement.sql
        types = self._database.parameter_types(statement.sql)
        arguments = [
            f"({self._expression(text)})::{kind}"
            for text, kind in zip(statement.arguments, types, strict=True)
        ]
        return re.sub(r"\$(\d+)", lambda found: arguments[int(found[1]) - 1], statement.sql)

    def _expression(self, text: str | None) -> str:
        if text is None:
            return "NULL"
        patterns = [*map(re.escape, self._expressions)]
        # The pieces are by turns fixed and varying.
        pieces = re.split(f"({'|'.join(patterns)})", text)
        return " || ".join(
            self._expressions[piece] if index % 2 else self._variable(piece)
            for index, piece in enumerate(pieces)
        )

    def _variable(self, value: str) -> str:
        if not value:
            return "''"
        name = f"text{len(self.variables)}"
        self.variables[name] = value
        return f":{name}"


def _expressions(recording: Recording, another: Recording) -> Mapping[str, str]:
    """For each text that belongs to the recorded request, the SQL that makes it for any."""
    prefix = recording.token_prefix
    digest = hashlib.sha256(f"{prefix}{recording.number}".encode()).hexdigest()
    user = f"('{ID_PREFIX}' || :number)::uuid"
    fresh_ids = {
        uuid[-SERIAL_DIGITS:]: ":serial"
        for uuid in recording.uuids() - another.uuids()
        if not uuid.replace("-", "").startswith(ID_PREFIX)
    }
    return {
        digest: f"encode(sha256(('{prefix}' || :number)::bytea), 'hex')",
        str(RECORDED_VERSION): f"(SELECT version FROM users WHERE id = {user})",
        str(recording.serial): ":serial",
        str(recording.number): ":number",
        **fresh_ids,
    }
