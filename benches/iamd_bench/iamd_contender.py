"""iamd, filled with users, tokens and audit events, and put under load."""

import os
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .calls import Api, Call
from .client import Client, Request
from .errors import BenchError
from .iamd import DOMAIN, Iamd
from .population import (
    CALLER,
    FIRST_NUMBER,
    ID_PREFIX,
    MODEL,
    NAME_PREFIX,
    NEW_NAME_PREFIX,
    OWNER,
    PASSWORD,
    THOUSAND,
    Tokens,
    fresh_serial,
)
from .postgres import SKIP_FOREIGN_KEYS, Database
from .sample import Sample
from .workspace import Workspace
from .wrk import Load, apply_load

USERS_PATH = "/v3.0/OS-USER/users"
# With a number, as long as a token that iamd makes.
TOKEN_PREFIX = secrets.token_hex(18)


class IamdContender:
    def __init__(
        self, workspace: Workspace, binary: Path, database: Database, numbers: range
    ) -> None:
        self.name = "iamd" if numbers is THOUSAND else f"iamd with {len(numbers):,} users"
        self.server = Iamd(workspace, binary, database)
        self.database = database
        owner = self.server.log_in(OWNER)
        self.api = Api(
            caller=self._add_caller(owner),
            domain=DOMAIN,
            users_path=USERS_PATH,
            modify_method="PUT",
            numbers=numbers,
            tokens=Tokens(prefix=TOKEN_PREFIX),
        )
        self._add_users(owner)
        self._added_events = events_after_now(database)

    def warm_up(self, call: Call) -> None:
        self.api.probe(call, self.api.numbers[-1], fresh_serial())
        apply_load(self.api, call, 1, warm_up=True)
        self.tidy(call)

    def measure(self, call: Call, seconds: int) -> Sample:
        return self.measure_load(call, lambda: apply_load(self.api, call, seconds))

    def measure_load(self, call: Call, apply: Callable[[], Load]) -> Sample:
        events_before = self.count_added_events()
        self.server.process.forget_peak()
        load = apply()
        peak = self.server.process.peak_mib()
        # A change that changed nothing would leave no event either.
        events = self.count_added_events() - events_before
        if call.writes and events < load.replies:
            raise BenchError(f"{call}: {load.replies} replies left only {events} audit events")
        self.tidy(call)
        return Sample(load.rate, load.p99_ms, peak)

    def measure_reads_during_logins(self, seconds: int) -> tuple[Sample, float]:
        """Also returns the logins a second."""
        with ThreadPoolExecutor(1) as pool:
            self.server.process.forget_peak()
            # The logins begin before the reads and end after them.
            logins = pool.submit(apply_load, self.api, Call.LOGIN, seconds + 1)
            time.sleep(0.5)
            reads = apply_load(self.api, Call.READ, seconds)
            login_rate = logins.result().rate
        peak = self.server.process.peak_mib()
        self.tidy(Call.LOGIN)
        return Sample(reads.rate, reads.p99_ms, peak), login_rate

    def measure_full_listing(self) -> Sample:
        """Reads the list of all users once. The rate is in users a second."""
        name = f'"name":"{NAME_PREFIX}'.encode()
        listed, tail = 0, b""
        self.server.process.forget_peak()
        began = time.perf_counter()
        with self.api.caller.open(Request("GET", "/v3/users")) as reply:
            while chunk := reply.read(1 << 20):
                listed += (tail + chunk).count(name)
                tail = (tail + chunk)[1 - len(name) :]
        seconds = time.perf_counter() - began
        if listed != len(self.api.numbers):
            raise BenchError(f"the list held {listed} of {len(self.api.numbers)} users")
        return Sample(listed / seconds, peak_mib=self.server.process.peak_mib())

    def password_hash(self) -> str:
        user = f"{ID_PREFIX}{FIRST_NUMBER}"
        return str(self.database.value(f"SELECT password_hash FROM users WHERE id = '{user}'"))

    def count_added_events(self) -> int:
        query = f"SELECT count(*) FROM audit_events WHERE {self._added_events}"
        return int(self.database.value(query))

    def tidy(self, call: Call) -> None:
        """Takes the small database back to its size. What a run adds to the large one is little."""
        self.server.process.wait_until_quiet()
        if call.writes and self.api.numbers is THOUSAND:
            self.database.execute(
                SKIP_FOREIGN_KEYS,
                f"DELETE FROM users WHERE name_key LIKE '{NEW_NAME_PREFIX}%'",
                f"DELETE FROM audit_events WHERE {self._added_events}",
                "TRUNCATE audit_feed",
                "VACUUM users, audit_events",
            )

    def _add_caller(self, owner: Client) -> Client:
        """Not the owner, whose permissions need no grant."""
        caller = owner.create("user", name=CALLER, password=PASSWORD)
        owner.send(Request("PUT", f"/v3/groups/{owner.id_of('group', 'admin')}/users/{caller}"))
        return self.server.log_in(CALLER)

    def _add_users(self, owner: Client) -> None:
        model = owner.create(
            "user", name=MODEL, password=PASSWORD, email="model@example.org", description="Staff"
        )
        self.server.log_in(MODEL)
        user_id, name = f"'{ID_PREFIX}' || n", f"'{NAME_PREFIX}' || n"
        uuid, email = f"({user_id})::uuid", f"{name} || '@example.org'"
        user = {"id": uuid, "name": name, "name_key": name, "email": email, "email_key": email}
        token = {"digest": f"sha256(('{TOKEN_PREFIX}' || n)::bytea)", "user_id": uuid}
        event = {"id": uuid, "target_id": user_id, "target_name": name}
        copies = [
            ("users", f"id = '{model}'", user),
            ("tokens", f"user_id = '{model}'", token),
            ("audit_events", f"target_id = '{model}' AND action = 'user.create'", event),
        ]

        def fill(table: str, model_row: str, changes: dict[str, str]) -> None:
            self.database.multiply_row(table, model_row, self.api.numbers, changes)
            self.database.execute(f"VACUUM ANALYZE {table}")

        with ThreadPoolExecutor(len(copies)) as pool:
            for filled in [pool.submit(fill, *copy) for copy in copies]:
                filled.result()
        owner.send(Request("DELETE", f"/v3/users/{model}"))
        # Writing the new rows out later would slow whichever contender was running then.
        os.sync()


def events_after_now(database: Database) -> str:
    """An SQL condition that holds for the audit events that are yet to come."""
    account = database.value("SELECT id FROM accounts")
    latest = database.value(
        f"SELECT id FROM audit_events WHERE account_id = '{account}' ORDER BY id DESC LIMIT 1"
    )
    return f"account_id = '{account}' AND id > '{latest}'"
